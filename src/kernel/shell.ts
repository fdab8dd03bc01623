import { failInFile } from '../errors.js';

const SHELL = '/bin/sh';

/** The command's status, which is 128 + N after signal N, as in the shell. */
export function runInShell(command: string, environment: Record<string, string>): Promise<number> {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const { signals } = process.getBuiltinModule('node:os').constants;
  return new Promise<number>((resolve, reject) => {
    if (command.includes('\0')) throw Object.assign(new Error('the command contains a NUL'), { code: 'EINVAL' });
    const child = spawn(SHELL, ['-c', command], { stdio: 'inherit', env: { ...process.env, ...environment } });
    child.on('error', reject);
    child.on('exit', (status, signal) => resolve(status ?? 128 + signals[signal!]));
  }).catch(failInFile(SHELL));
}

/** The status of a command that is only `true` or `false`, under any path. */
export function constantStatus(command: string): 0 | 1 | undefined {
  const [program = '', ...words] = command.replace(/\s#.*/s, '').trim().split(/\s+/);
  if ([program, ...words].some((word) => /[^\w=,./:+@%-]/.test(word))) return undefined;
  const name = program.slice(program.lastIndexOf('/') + 1);
  return name === 'true' ? 0 : name === 'false' ? 1 : undefined;
}
