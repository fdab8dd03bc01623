import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { tryStat } from './files.js';

/** As `mkdir -p`. Node's own spins for ever where a directory that exists answers ENOENT, as /proc does. */
export function makeDirectories(path: string, mode: number = 0o755): void {
  if (tryStat(path)?.isDirectory()) return;
  if (dirname(path) !== path && !tryStat(dirname(path))) makeDirectories(dirname(path), mode);
  try {
    mkdirSync(path, mode);
  } catch (error) {
    // Another process may have been quicker.
    if (!tryStat(path)?.isDirectory()) throw error;
  }
}
