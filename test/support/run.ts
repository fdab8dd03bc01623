// Running the built program, and other programs, as a user would.
import { spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

export const PROJECT = join(import.meta.dirname, '../..');
export const KMOD = [process.execPath, join(PROJECT, 'bin/kmod.cjs')];

export interface RunOptions {
  env?: Record<string, string | undefined>;
  cwd?: string;
  /** Latin-1 shows each byte as it is. */
  encoding?: 'utf8' | 'latin1';
}

export interface Result {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** Nothing of the tester's environment gets through but PATH. */
export function run([program, ...args]: string[], { env, cwd, encoding = 'utf8' }: RunOptions = {}): Promise<Result> {
  const child = spawn(program, args, {
    cwd,
    env: { PATH: process.env.PATH, KMOD_CACHE: 'off', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const [stdout, stderr]: Buffer[][] = [[], []];
  child.stdout.on('data', (chunk) => stdout.push(chunk));
  child.stderr.on('data', (chunk) => stderr.push(chunk));
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status) =>
      resolve({
        status,
        stdout: Buffer.concat(stdout).toString(encoding),
        stderr: Buffer.concat(stderr).toString(encoding),
      }),
    );
  });
}

/** For a step that only prepares a test. Gives its output. */
export async function mustRun(command: string[], options?: RunOptions): Promise<string> {
  const { status, stdout, stderr } = await run(command, options);
  if (status !== 0) throw new Error(`${command.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

export function kmod(args: string[], options?: RunOptions): Promise<Result> {
  return run([...KMOD, ...args], options);
}

const scratchRoot = realpathSync(mkdtempSync(join(tmpdir(), 'kmod-test-')));
afterAll(() => rmSync(scratchRoot, { recursive: true, force: true }));

/** A new empty directory, removed after the file's tests. */
export function scratch(): string {
  return mkdtempSync(`${scratchRoot}/`);
}
