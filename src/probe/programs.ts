// What is known about the programs that `install` and `remove` commands run.

export const MODULE_TOOLS: readonly string[] = ['modprobe', 'insmod', 'rmmod'];

/** These succeed, and at most print their arguments. */
export const PASSIVE_PROGRAMS: readonly string[] = [':', 'true', 'echo', 'printf', 'logger', 'sleep'];

/** Built-in commands that can change what later commands mean, or whether they run. */
export const SHELL_CHANGERS: readonly string[] = [
  ...['eval', '.', 'source', 'exec', 'command', 'builtin', 'time', 'coproc'],
  ...['alias', 'hash', 'enable', 'trap', 'set', 'shopt'],
];

export interface Invocation {
  /** Without its directory. Undefined if the word is not known. */
  program: string | undefined;
  /** The position of the word that names it. */
  position: number;
}

/** Finds the program that a command runs, behind the wrappers that are known to pass their arguments on unchanged. */
export function invocationOf(words: readonly (string | undefined)[]): Invocation {
  for (let position = 0; ; position++) {
    const word = words[position];
    const program = word?.slice(word.lastIndexOf('/') + 1);
    const next = words[position + 1] ?? '';
    const wraps =
      program === 'kmod' ? MODULE_TOOLS.includes(next) : ['exec', 'command', 'env', 'busybox'].includes(program ?? '');
    if (!wraps || !/^[^-=][^=]*$/.test(next)) return { program, position };
  }
}
