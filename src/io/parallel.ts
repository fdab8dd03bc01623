// One task over many files on all cores. Every thread, the calling one too, takes the next file from a shared
// counter, so the work balances itself and each thread has one file in memory at a time.
import { join } from 'node:path';
import type { MessagePort, Worker } from 'node:worker_threads';
import { PACKAGE_DIRECTORY } from '../package.js';

/** A thread takes about 40 ms to start, and is slow until its code is compiled. It needs this much work. */
const WORK_PER_THREAD_MS = 120;
const REPORT_INTERVAL_MS = 25;

/** Makes the function that handles one path. That function reports a bad file in its result, and does not throw. */
export type Task<Settings, Result> = (settings: Settings) => (path: string) => Promise<Result>;

interface FileWork<Settings, Result> {
  task: Task<Settings, Result>;
  settings: Settings;
  paths: string[];
  estimateMs: (path: string) => number;
  onProgress?: (fraction: number) => void;
}

export interface ParallelRun<Settings, Result> extends FileWork<Settings, Result> {
  /** The bundle in dist/cli that calls `serve` with the same task. */
  worker: string;
}

interface Queue {
  paths: string[];
  next: Int32Array;
}

type Request<Settings, Input> = { queue: Queue; settings: Settings } | { input: Input; reply: MessagePort };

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

/** The body of a worker's bundle. `Threads.map` runs the task, and `Threads.delegate` runs the job. */
export function serve<Settings, Result, Input>(task: Task<Settings, Result>, job?: (input: Input) => unknown): void {
  const port = process.getBuiltinModule('node:worker_threads').parentPort!;
  port.on('message', (request: Request<Settings, Input>) => {
    if ('reply' in request) request.reply.postMessage(job!(request.input));
    else void drain(request.queue, task(request.settings), (batch) => port.postMessage(batch));
  });
}

/** Undefined if all cores are in use, or the system cannot create another thread. */
function startWorker(bundle: string, running: number): Worker | undefined {
  if (running + 1 >= process.getBuiltinModule('node:os').availableParallelism()) return undefined;
  const threads = process.getBuiltinModule('node:worker_threads');
  try {
    // Streams of its own keep Node from opening ours, which would make a pipe non-blocking.
    return new threads.Worker(join(PACKAGE_DIRECTORY, 'dist/cli', bundle), {
      execArgv: [],
      stdout: true,
      stderr: true,
      // Results leave the thread at once. A small heap reuses its pages, and each new page costs a fault.
      resourceLimits: { maxYoungGenerationSizeMb: 6 },
    });
  } catch {
    return undefined;
  }
}

/** Worker threads. If one fails, the calling thread repeats its work, so any error reaches the caller from there. */
export class Threads {
  private readonly workers = new Set<Worker>();
  private started = 0;
  private mayStartMore = true;
  private wake = (): void => {};

  private constructor(private readonly bundle: string) {}

  /** Starts as many threads as this much work justifies. They get ready while the caller goes on. */
  prepareFor(workMs: number): void {
    while (this.mayStartMore && workMs >= (this.started + 2) * WORK_PER_THREAD_MS) {
      const worker = startWorker(this.bundle, this.started++);
      this.mayStartMore = worker !== undefined;
      if (!worker) return;
      this.workers.add(worker);
      worker.on('error', () => {});
      worker.on('exit', () => {
        this.workers.delete(worker);
        this.wake();
      });
    }
  }

  /** The results, in the order of the paths. Call it only once. */
  async map<Settings, Result>(run: FileWork<Settings, Result>): Promise<Result[]> {
    const { paths, settings } = run;
    let totalMs = 0;
    const estimates = paths.map((path) => {
      const estimate = run.estimateMs(path);
      this.prepareFor((totalMs += estimate));
      return estimate;
    });
    // Large files first, so that no thread is left alone with one at the end.
    const order = [...paths.keys()].sort((a, b) => estimates[b]! - estimates[a]!);
    const queue: Queue = { paths: order.map((job) => paths[job]!), next: new Int32Array(new SharedArrayBuffer(4)) };
    const results = new Array<Result>(paths.length);
    let [left, doneMs] = [paths.length, 0];

    const accept = (batch: Batch<Result>): void => {
      for (const [position, result] of batch) {
        results[order[position]!] = result;
        doneMs += estimates[order[position]!]!;
      }
      left -= batch.length;
      run.onProgress?.(left === 0 ? 1 : doneMs / totalMs);
      this.wake();
    };
    const helpers = this.workers.size;
    for (const worker of this.workers) worker.on('message', accept).postMessage({ queue, settings });

    const handle = run.task(settings);
    await drain(queue, handle, async (batch) => {
      accept(batch);
      await new Promise(setImmediate);
    });
    // After a failure the missing results may never come, so they are not waited for.
    while (left > 0 && this.workers.size === helpers) await new Promise<void>((resume) => (this.wake = resume));
    for (const job of order) results[job] ??= await handle(paths[job]!);
    return results;
  }

  /** Starts the bundle's job on a worker, if one is running. The function that it returns waits for the result. */
  delegate<Input, Output>(job: (input: Input) => Output, input: Input): () => Promise<Output> {
    const [worker] = this.workers;
    if (!worker) return async () => job(input);
    const { port1, port2 } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
    worker.postMessage({ input, reply: port2 }, [port2]);
    const answer = new Promise<Output | undefined>((resolve) =>
      port1.once('message', resolve).once('close', () => resolve(undefined)),
    );
    return async () => (await answer) ?? job(input);
  }

  /** The bundle is in dist/cli, and calls `serve`. The threads stop when `work` has ended. */
  static async during<T>(bundle: string, work: (threads: Threads) => Promise<T>): Promise<T> {
    const threads = new Threads(bundle);
    try {
      return await work(threads);
    } finally {
      for (const worker of threads.workers) void worker.terminate();
    }
  }
}

/** `Threads.map`, on threads that are started for this one run. */
export function runParallel<Settings, Result>(run: ParallelRun<Settings, Result>): Promise<Result[]> {
  return Threads.during(run.worker, (threads) => threads.map(run));
}
