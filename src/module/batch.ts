// Reading many module files at once, on all cores.
import { expected } from '../errors.js';
import { moduleNameOf } from '../formats/names.js';
import { runParallel, type Task } from '../io/parallel.js';
import { type Linkage, readLinkage } from './linkage.js';
import { estimateReadMs, ModuleReader } from './reader.js';
import { summarize, type Summary } from './summary.js';

interface Views {
  summary: Summary;
  linkage: Linkage;
}

/** The error is the cause alone, without the file's name. */
export type ReadResult<View> = View | { error: string };

export const batchTask: Task<keyof Views, ReadResult<Views[keyof Views]>> = (view) => {
  const reader = new ModuleReader();
  return (path) =>
    reader
      .withElf(path, (elf) => (view === 'summary' ? summarize(elf) : readLinkage(elf, moduleNameOf(path))))
      .catch((error: unknown) => ({ error: expected(error).reason }));
};

/** The results are in the order of the paths. */
export function readBatch<View extends keyof Views>(
  view: View,
  paths: string[],
  onProgress?: (fraction: number) => void,
): Promise<ReadResult<Views[View]>[]> {
  const results = runParallel({
    task: batchTask,
    worker: 'batch-worker.cjs',
    settings: view,
    paths,
    estimateMs: estimateReadMs,
    onProgress,
  });
  return results as Promise<ReadResult<Views[View]>[]>;
}
