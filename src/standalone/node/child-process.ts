// The part of node:child_process that runs an install or remove command.
import { system } from '../system.js';

const LAST_SIGNAL = 64;

/** Node's type lists every name. One name is enough to check how the source uses it. */
export type Signal = 'SIGKILL';

function signalName(number: number): Signal {
  return `SIG${system.signalName(number) ?? number}` as Signal;
}

export function signalNumbers(): Record<Signal, number> {
  const numbers = Object.fromEntries(Array.from({ length: LAST_SIGNAL }, (_, at) => [signalName(at + 1), at + 1]));
  return numbers as Record<Signal, number>;
}

interface Listeners {
  error: (error: Error) => void;
  exit: (status: number | null, signal: Signal | null) => void;
}

interface ChildProcess {
  on<Event extends keyof Listeners>(event: Event, listener: Listeners[Event]): void;
}

export function spawn(
  program: string,
  args: string[],
  { env }: { stdio: 'inherit'; env: Record<string, string | undefined> },
): ChildProcess {
  const listeners: Partial<Listeners> = {};
  const environment = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]));
  const wellFormed = (words: string[]): string[] => words.map((word) => word.toWellFormed());
  const run = async (): Promise<number> => system.runProgram(wellFormed([program, ...args]), wellFormed(environment));
  run().then(
    (status) => (status < 0 ? listeners.exit?.(null, signalName(-status)) : listeners.exit?.(status, null)),
    (error: Error) => listeners.error?.(error),
  );
  return { on: (event, listener) => void (listeners[event] = listener) };
}
