// Writes the new files beside their destination and starts them there, before anything is replaced.
import { spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { errnoOf, KmodError, strerror, withFile } from '../../../errors.js';
import { readWhole, unlessMissing } from '../../../io/files.js';
import { replaceFiles } from '../../../io/replace.js';
import { prebuiltFile } from '../../../native/index.js';
import { findNode, MAX_EXECUTABLE_SIZE, type Program, programFor } from './programs.js';

const MODE = 0o755;
/** This only ends a hang. Node can be very slow to start in an emulator. */
const START_TIMEOUT_MS = 120_000;

/** The environment is empty, as it nearly is when the kernel starts modprobe. */
function whyItDoesNotStart(path: string): string | undefined {
  const options = { env: {}, cwd: '/', encoding: 'utf8', timeout: START_TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
  const { error, signal, status, stdout, stderr } = spawnSync(resolve(path), ['--version'], options);
  if (error) return strerror(errnoOf(error) ?? error.message);
  if (signal) return `it was killed by ${signal}`;
  if (status === 0) return stdout.includes('\nkmod-ts ') ? undefined : 'it did not print the version of kmod-ts';
  const lines = stderr.trim().split('\n');
  return lines.find((line) => /^\w*Error\b/.test(line)) ?? (lines[0] || `it exited with status ${status}`);
}

/** Files of one kind differ only in the command's name, so one of each kind is started. */
function writeAndStart(staging: string, programs: Program[]): { program: Program; cause: string } | undefined {
  replaceFiles(staging, new Map(programs.map(({ name, bytes }) => [name, bytes])), MODE);
  // A strict umask must not keep other users from running lsmod and modinfo.
  for (const { name } of programs) withFile(staging, () => chmodSync(join(staging, name), MODE));
  for (const kind of new Set(programs.map((program) => program.kind))) {
    const program = programs.find((candidate) => candidate.kind === kind)!;
    const cause = whyItDoesNotStart(join(staging, program.name));
    if (cause !== undefined) return { program, cause };
  }
  return undefined;
}

export interface Staged {
  usesExecutable: boolean;
  /** Set if the package has an executable that could not be used. */
  executableProblem?: string;
}

/** Fills `staging` with working files: copies of the executable if it runs on this machine, and otherwise scripts. */
export function stage(staging: string, names: readonly string[]): Staged {
  const node = findNode();
  const attempt = (executable?: Buffer): ReturnType<typeof writeAndStart> =>
    writeAndStart(
      staging,
      names.map((name) => programFor(name, node, executable)),
    );

  const source = prebuiltFile('kmod');
  const executable = unlessMissing(() => readWhole(source, MAX_EXECUTABLE_SIZE));
  let failure = attempt(executable);
  let executableProblem: string | undefined;
  if (failure?.program.kind === 'executable') {
    executableProblem = `${source} does not run on this machine: ${failure.cause}`;
    failure = attempt();
  }
  if (failure) {
    const { program, cause } = failure;
    throw new KmodError(
      'KMOD_COMMAND_FAILED',
      `the new ${program.name} does not start: ${cause}. Nothing was changed.`,
    );
  }
  return { usesExecutable: executable !== undefined && executableProblem === undefined, executableProblem };
}
