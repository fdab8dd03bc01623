import { join } from 'node:path';
import { writeFile } from '../../fixtures/image.js';
import { PROJECT, run, type RunOptions, scratch } from './run.js';

/** The environment for the Linux backend, with no way to reach the kernel. `script` runs after no-kernel.cjs. */
export function withoutKernel(script = '') {
  const preloads = [join(PROJECT, 'test/support/no-kernel.cjs'), writeFile(join(scratch(), 'preload.cjs'), script)];
  return {
    KMOD_BACKEND: undefined,
    NODE_OPTIONS: preloads.map((file) => `--require ${JSON.stringify(file)}`).join(' '),
  };
}

/** Like `withoutKernel`, but the system calls return this errno, and a load prints the parameters that it was given. */
export function kernelAnswering(errno: number) {
  return withoutKernel(`
    const replaced = process.dlopen;
    process.dlopen = (module) => {
      replaced(module);
      module.exports.finitModule = async (fd, parameters) => (require('node:fs').writeSync(1, parameters), ${errno});
      module.exports.deleteModule = async () => ${errno};
    };`);
}

/** For a command that could reach the kernel. Only Node reads NODE_OPTIONS, so this never runs the standalone. */
export function kmodOnNode(args: string[], options: RunOptions) {
  return run([process.execPath, join(PROJECT, 'bin/kmod.cjs'), ...args], options);
}
