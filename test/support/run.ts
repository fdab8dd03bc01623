// Running the built program, and other programs, as a user would.
import { spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { firstDifference } from './difference.js';
import { environmentForComparison, EXECUTABLE, SANITIZED_EXECUTABLE, WITHOUT_MODULE_RIGHTS } from './runtimes.js';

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

/** For a step that only prepares a test. Returns its output. */
export async function mustRun(command: string[], options?: RunOptions): Promise<string> {
  const { status, stdout, stderr } = await run(command, options);
  if (status !== 0) throw new Error(`${command.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** Returns the Node program's result, having checked that both builds of the executable give the same. */
export async function onAllRuntimes(args: string[], options?: RunOptions): Promise<Result> {
  const [expected, ...results] = await Promise.all(
    [KMOD, [EXECUTABLE], [SANITIZED_EXECUTABLE]].map((program) =>
      run([...WITHOUT_MODULE_RIGHTS, ...program, ...args], options),
    ),
  );
  for (const [index, { status, stdout, stderr }] of results.entries()) {
    const differences = {
      stderr: firstDifference(stderr, expected.stderr),
      stdout: firstDifference(stdout, expected.stdout),
    };
    const description = `the ${['static', 'sanitized'][index]} executable on: ${args.slice(0, 20).join(' ')}`;
    expect({ status, ...differences }, description).toEqual({ status: expected.status });
  }
  return expected;
}

/** With KMOD_TEST_STANDALONE set, as in the system tests, each command that the executable has runs on it too. */
export async function kmod(args: string[], options?: RunOptions): Promise<Result> {
  const env = process.env.KMOD_TEST_STANDALONE && environmentForComparison(args, options?.env);
  const compared = env && (await onAllRuntimes(args, { ...options, env }));
  return compared && env.KMOD_BACKEND === options?.env?.KMOD_BACKEND ? compared : run([...KMOD, ...args], options);
}

const scratchRoot = realpathSync(mkdtempSync(join(tmpdir(), 'kmod-test-')));
afterAll(() => rmSync(scratchRoot, { recursive: true, force: true }));

/** A new empty directory, removed after the file's tests. */
export function scratch(): string {
  return mkdtempSync(`${scratchRoot}/`);
}
