// `npm run fuzz [SECONDS] [SEED]`: fails on a crash, a hang or runaway memory. Give the seed that it names to see it again.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

const HANG_MS = 60_000;
const MAX_MEMORY_MIB = 1024;

const [seconds = '600', seed = '1'] = process.argv.slice(2);
const worker = fork(join(import.meta.dirname, 'worker.ts'), [seconds, seed]);
let last = { name: 'the start', seed, counts: {}, memory: 0 };
let fault: string | undefined;

function stop(reason: string) {
  fault ??= `${reason} at ${last.name}, seed ${last.seed}`;
  worker.kill('SIGKILL');
}

const watchdog = setTimeout(() => stop('a hang'), HANG_MS);
worker.on('message', (report: typeof last) => {
  if (report.memory > MAX_MEMORY_MIB) stop(`${report.memory.toFixed(0)} MiB of memory`);
  last = report;
  watchdog.refresh();
});
const [status] = await once(worker, 'exit');
clearTimeout(watchdog);
if (status !== 0) stop('a crash');

console.table(last.counts);
console.log(
  fault ? `FAILED: ${fault}` : `No crash or hang in ${seconds} s. Peak memory: ${last.memory.toFixed(0)} MiB.`,
);
process.exitCode = fault ? 1 : 0;
