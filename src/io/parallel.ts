// One task over many files on all cores. Every thread, the calling one too, takes the next file from a shared
// counter, so the work balances itself and each thread has one file in memory at a time.
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { PACKAGE_DIRECTORY } from '../package.js';

/** A thread takes about 40 ms to start, and is slow until its code is compiled. Less work than this is not worth one. */
const WORK_PER_THREAD_MS = 120;
const REPORT_INTERVAL_MS = 25;

/** Makes the function that handles one path. That function reports a bad file in its result, and does not throw. */
export type Task<Settings, Result> = (settings: Settings) => (path: string) => Promise<Result>;

export interface ParallelRun<Settings, Result> {
  task: Task<Settings, Result>;
  /** The bundle in dist/cli that calls `serve` with the same task. */
  worker: string;
  settings: Settings;
  paths: string[];
  estimateMs: (path: string) => number;
  onProgress?: (fraction: number) => void;
}

interface Queue {
  paths: string[];
  next: Int32Array;
}

type Batch<Result> = [position: number, result: Result][];

async function drain<Result>(
  { paths, next }: Queue,
  handle: (path: string) => Promise<Result>,
  deliver: (batch: Batch<Result>) => Promise<void> | void,
): Promise<void> {
  let batch: Batch<Result> = [];
  let lastReport = Date.now();
  for (let position; (position = Atomics.add(next, 0, 1)) < paths.length;) {
    batch.push([position, await handle(paths[position]!)]);
    if (Date.now() - lastReport < REPORT_INTERVAL_MS) continue;
    await deliver(batch);
    batch = [];
    lastReport = Date.now();
  }
  await deliver(batch);
}

/** The body of a worker's bundle. */
export function serve<Settings, Result>(task: Task<Settings, Result>): void {
  const port = process.getBuiltinModule('node:worker_threads').parentPort!;
  port.once('message', ({ queue, settings }: { queue: Queue; settings: Settings }) => {
    void drain(queue, task(settings), (batch) => port.postMessage(batch));
  });
}

/** Undefined if the cores are all taken, or the system has no more threads to give. */
function startWorker(bundle: string, running: number): Worker | undefined {
  if (running + 1 >= process.getBuiltinModule('node:os').availableParallelism()) return undefined;
  const threads = process.getBuiltinModule('node:worker_threads');
  try {
    // Streams of its own keep Node from opening ours, which would make a pipe non-blocking.
    return new threads.Worker(join(PACKAGE_DIRECTORY, 'dist/cli', bundle), {
      execArgv: [],
      stdout: true,
      stderr: true,
    });
  } catch {
    return undefined;
  }
}

/** The results, in the order of the paths. */
export async function runParallel<Settings, Result>(run: ParallelRun<Settings, Result>): Promise<Result[]> {
  const { paths, settings } = run;
  const workers: Worker[] = [];
  let [totalMs, mayStartMore] = [0, true];
  // A thread starts as soon as there is work enough for it, and gets ready while the rest is measured.
  const estimates = paths.map((path) => {
    const estimate = run.estimateMs(path);
    totalMs += estimate;
    if (mayStartMore && totalMs >= (workers.length + 2) * WORK_PER_THREAD_MS) {
      const worker = startWorker(run.worker, workers.length);
      if (worker) workers.push(worker);
      else mayStartMore = false;
    }
    return estimate;
  });
  // Large files first, so that no thread is left alone with one at the end.
  const order = [...paths.keys()].sort((a, b) => estimates[b]! - estimates[a]!);
  const queue: Queue = { paths: order.map((job) => paths[job]!), next: new Int32Array(new SharedArrayBuffer(4)) };
  const results = new Array<Result>(paths.length);
  let [left, running, doneMs] = [paths.length, workers.length, 0];
  let wake = (): void => {};

  const accept = (batch: Batch<Result>): void => {
    for (const [position, result] of batch) {
      results[order[position]!] = result;
      doneMs += estimates[order[position]!]!;
    }
    left -= batch.length;
    run.onProgress?.(left === 0 ? 1 : doneMs / totalMs);
    wake();
  };
  for (const worker of workers) {
    worker.postMessage({ queue, settings });
    worker.on('message', accept);
    worker.on('error', () => {});
    worker.on('exit', () => {
      running--;
      wake();
    });
  }

  try {
    const handle = run.task(settings);
    await drain(queue, handle, async (batch) => {
      accept(batch);
      await new Promise(setImmediate);
    });
    while (left > 0 && running > 0) await new Promise<void>((resume) => (wake = resume));
    // What a failed worker had taken is done here, where its error, if it comes again, reaches the caller.
    for (const job of order) results[job] ??= await handle(paths[job]!);
    return results;
  } finally {
    for (const worker of workers) void worker.terminate();
  }
}
