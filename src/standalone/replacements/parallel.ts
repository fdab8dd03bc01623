// In place of io/parallel.ts: QuickJS has one thread.
import type { ParallelRun } from '../../io/parallel.js';

export type { Task } from '../../io/parallel.js';

export async function runParallel<Settings, Result>(run: ParallelRun<Settings, Result>): Promise<Result[]> {
  const handle = run.task(run.settings);
  const results: Result[] = [];
  for (const path of run.paths) {
    results.push(await handle(path));
    run.onProgress?.(results.length / run.paths.length);
  }
  return results;
}
