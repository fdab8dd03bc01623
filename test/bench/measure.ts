import { spawnSync } from 'node:child_process';

export interface Contender {
  command: string[];
  env?: Record<string, string>;
  /** Runs before each measurement, outside it. */
  prepare?: () => void;
}

function run({ command, env }: Contender, wrapper: string[] = []) {
  const [program, ...args] = [...wrapper, ...command];
  const { status, stderr } = spawnSync(program, args, {
    // Nothing else is passed on: NODE_EXTRA_CA_CERTS alone would add 55 ms to every start of Node.
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${command.slice(0, 6).join(' ')} failed: ${stderr}`);
  return stderr;
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** The median wall time of each, in milliseconds. They take turns, so that a busy moment hits all alike. */
export function alternate(contenders: Contender[], rounds: number): number[] {
  const times = contenders.map((): number[] => []);
  for (let round = -1; round < rounds; round++) {
    contenders.forEach((contender, index) => {
      contender.prepare?.();
      const start = performance.now();
      run(contender);
      // The first round only fills the page cache.
      if (round >= 0) times[index].push(performance.now() - start);
    });
  }
  return times.map(median);
}

/** The peak resident set, in MiB, by GNU time. */
export function peakMemory(contender: Contender): number {
  contender.prepare?.();
  return Number(run(contender, ['/usr/bin/time', '-f', '%M']).trim().split('\n').at(-1)) / 1024;
}
