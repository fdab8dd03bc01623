// Switches observer.cjs on, and reads what it saw.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from './run.js';

export interface Observation {
  argv: string[];
  workers: { file: string; results: number; errors: string[] }[];
  /** The file of the addon that was loaded. */
  addon: string | null;
}

export function observerEnvironment(log: string, project = PROJECT) {
  const observer = join(project, 'test/support/observer.cjs');
  return { NODE_OPTIONS: `--require ${JSON.stringify(observer)}`, OBSERVER_LOG: log };
}

/** One for each process that has ended. */
export function observations(log: string): Observation[] {
  const lines = existsSync(log) ? readFileSync(log, 'utf8').trimEnd().split('\n') : [];
  return lines.map((line) => JSON.parse(line));
}
