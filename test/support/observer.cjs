// Preloaded into a run of ours. It adds one line of JSON to OBSERVER_LOG about what output does not show.
const { appendFileSync, readFileSync } = require('node:fs');
const os = require('node:os');
const threads = require('node:worker_threads');

function observe() {
  const workers = [];
  // So that one worker starts on any machine.
  os.availableParallelism = () => 2;
  threads.Worker = class extends threads.Worker {
    constructor(file, options) {
      super(file, options);
      const worker = { file, results: 0, errors: [] };
      workers.push(worker);
      this.on('message', (batch) => (worker.results += batch.length));
      this.on('error', (error) => worker.errors.push(error.message));
    }
  };
  process.on('exit', () => {
    const addon = readFileSync('/proc/self/maps', 'utf8').match(/\/.*\.node$/m)?.[0] ?? null;
    appendFileSync(process.env.OBSERVER_LOG, `${JSON.stringify({ argv: process.argv.slice(1), workers, addon })}\n`);
  });
}

if (threads.isMainThread) observe();
