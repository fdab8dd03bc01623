// One task over many files on all cores. Every thread, the calling one too, takes the next file from a shared
// counter, so the work balances itself and each thread has one file in memory at a time.
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { PACKAGE_DIRECTORY } from '../native/index.js';

/** A thread takes about 40 ms to start, and is slow until its code is compiled. Less work than this is not worth one. */
const WORK_PER_THREAD_MS = 120;
const REPORT_INTERVAL_MS = 25;

/** Makes the function that handles one path. That function reports a bad file in its result, and does not throw. */
export type Task<Settings, Result> = (settings: Settings) => (path: string) => Promise<Result>;

export interface Job {
  path: string;
  estimatedMs: number;
}

export interface ParallelRun<Settings, Result> {
  task: Task<Settings, Result>;
  /** The bundle in dist/cli that calls `serve` with the same task. */
  worker: string;
  settings: Settings;
  jobs: Job[];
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
export async function serve<Settings, Result>(task: Task<Settings, Result>): Promise<void> {
  const threads = process.getBuiltinModule('node:worker_threads');
  const { queue, settings } = threads.workerData as { queue: Queue; settings: Settings };
  await drain(queue, task(settings), (batch) => threads.parentPort!.postMessage(batch));
}

function startWorkers(bundle: string, totalMs: number, workerData: unknown): Worker[] {
  const wanted = Math.floor(totalMs / WORK_PER_THREAD_MS);
  const workers: Worker[] = [];
  if (wanted < 2) return workers;
  const threads = process.getBuiltinModule('node:worker_threads');
  const count = Math.min(wanted, process.getBuiltinModule('node:os').availableParallelism()) - 1;
  const file = join(PACKAGE_DIRECTORY, 'dist/cli', bundle);
  try {
    while (workers.length < count) {
      // Streams of their own keep Node from opening ours, which would make a pipe non-blocking.
      workers.push(new threads.Worker(file, { workerData, execArgv: [], stdout: true, stderr: true }));
    }
  } catch {
    // No more threads are to be had. Those that started do the work.
  }
  return workers;
}

/** The results, in the order of the jobs. */
export async function runParallel<Settings, Result>(run: ParallelRun<Settings, Result>): Promise<Result[]> {
  const { jobs, settings } = run;
  // Large files first, so that no thread is left alone with one at the end.
  const order = [...jobs.keys()].sort((a, b) => jobs[b]!.estimatedMs - jobs[a]!.estimatedMs);
  const queue: Queue = { paths: order.map((job) => jobs[job]!.path), next: new Int32Array(new SharedArrayBuffer(4)) };
  const totalMs = jobs.reduce((sum, job) => sum + job.estimatedMs, 0);
  const results = new Array<Result>(jobs.length);
  const workers = startWorkers(run.worker, totalMs, { queue, settings });
  let [left, running, doneMs] = [jobs.length, workers.length, 0];
  let wake = (): void => {};

  const accept = (batch: Batch<Result>): void => {
    for (const [position, result] of batch) {
      results[order[position]!] = result;
      doneMs += jobs[order[position]!]!.estimatedMs;
    }
    left -= batch.length;
    run.onProgress?.(left === 0 ? 1 : doneMs / totalMs);
    wake();
  };
  for (const worker of workers) {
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
    for (const job of order) results[job] ??= await handle(jobs[job]!.path);
    return results;
  } finally {
    for (const worker of workers) void worker.terminate();
  }
}
