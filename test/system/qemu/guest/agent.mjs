// Runs in the guest, and answers each line of JSON with the result of a shell script or of a library call.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { linuxKernel } from 'kmod-ts';

// It unloads every module, so it must never run on a machine that matters.
if (process.pid !== 1) throw new Error("the agent runs only as a guest's init");

const kernel = linuxKernel();

const methods = {
  ...kernel,
  read: (path) => readFileSync(path, 'utf8'),
  write: (path, text) => writeFileSync(path, text),
  sh: (script) =>
    new Promise((resolve) => {
      const child = execFile('/bin/sh', ['-c', script], (_, stdout, stderr) =>
        resolve({ status: child.exitCode, stdout, stderr }),
      );
    }),
  async reset() {
    writeFileSync('/proc/sys/kernel/modprobe', '\n');
    writeFileSync('/var/log/messages', '');
    for (const directory of ['/etc/modprobe.d', '/etc/modules-load.d', '/tmp']) {
      for (const name of readdirSync(directory)) rmSync(`${directory}/${name}`, { recursive: true });
    }
    for (const { name } of await kernel.list()) await kernel.unload(name, { force: true });
  },
};

const send = (message) => process.stdout.write(`${JSON.stringify(message)}\n`);

createInterface({ input: process.stdin, terminal: false }).on('line', async (line) => {
  const { id, method, args } = JSON.parse(line);
  try {
    send({ id, value: await methods[method](...args) });
  } catch ({ message, code, errno }) {
    send({ id, error: { message, code, errno } });
  }
});
send({ id: 'ready' });
