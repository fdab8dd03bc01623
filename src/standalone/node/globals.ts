// Node's globals, as far as the commands use them. The build puts these in wherever the source names one.
import { system } from '../system.js';
import { type Signal, signalNumbers, spawn } from './child-process.js';

export { Buffer } from './buffer.js';

const BUILTIN_MODULES = {
  'node:child_process': { spawn },
  'node:tty': { isatty: system.isTerminal },
  'node:os': {
    release: system.kernelRelease,
    constants: {
      get signals(): Record<Signal, number> {
        return signalNumbers();
      },
    },
  },
};

const env: Record<string, string | undefined> = Object.create(null);
for (const entry of system.environment) {
  const equals = entry.indexOf('=');
  // As with getenv(), the first of a name counts.
  if (equals > 0) env[entry.slice(0, equals)] ??= entry.slice(equals + 1);
}

export const process = {
  env,
  cwd: system.workingDirectory,
  exit: system.exit,
  getBuiltinModule: <Name extends keyof typeof BUILTIN_MODULES>(name: Name): (typeof BUILTIN_MODULES)[Name] =>
    BUILTIN_MODULES[name],
};

export function setTimeout(callback: (value?: unknown) => void, milliseconds: number): void {
  void system.sleep(Math.max(1, milliseconds)).then(() => callback());
}
