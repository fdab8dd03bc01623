import { fstatSync, readSync } from 'node:fs';
import { isNullDevice } from '../../io/files.js';

/**
 * Whether the descriptor was closed when the process started. Node puts /dev/null there, open for reading too, and keeps
 * no record of it. A shell's `2>/dev/null` cannot be read, but a caller's /dev/null that can looks the same as Node's.
 */
export function wasClosed(fd: number): boolean {
  try {
    return isNullDevice(fstatSync(fd)) && readSync(fd, Buffer.alloc(1)) === 0;
  } catch {
    return false;
  }
}
