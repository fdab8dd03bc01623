import { closeSync, fsyncSync, lstatSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { errnoOf, KmodError, strerror, withFile } from '../errors.js';

/** The answers of file systems that have no fsync, such as some network and FUSE ones. */
const NO_FSYNC = ['EINVAL', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS'];

function syncFile(fd: number): void {
  try {
    fsyncSync(fd);
  } catch (error) {
    if (!NO_FSYNC.includes(errnoOf(error) ?? '')) throw error;
  }
}

function syncDirectory(directory: string): void {
  try {
    const fd = openSync(directory, 'r');
    try {
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  } catch {
    // Some file systems cannot sync a directory. The files are in place either way.
  }
}

/**
 * Replaces files in one directory. All are written and synced before any is renamed, so a failure leaves the old
 * files and a kill leaves no partial file. The caller has the lock, so an existing temporary file is from a dead run.
 */
export function replaceFiles(directory: string, files: ReadonlyMap<string, Uint8Array>, mode: number = 0o644): void {
  const jobs = [...files].map(([name, bytes]) => ({
    target: `${directory}/${name}`,
    temporary: `${directory}/.${name}.tmp`,
    bytes,
  }));
  const clearTemporaries = (): void => {
    for (const { temporary } of jobs) withFile(temporary, () => rmSync(temporary, { force: true, recursive: true }));
  };

  const descriptors: number[] = [];
  clearTemporaries();
  try {
    for (const { target, temporary, bytes } of jobs) {
      if (lstatSync(target, { throwIfNoEntry: false })?.isDirectory()) {
        throw new KmodError('KMOD_IO', strerror('EISDIR'), { path: target, errno: 'EISDIR' });
      }
      withFile(target, () => {
        descriptors.push(openSync(temporary, 'wx', mode));
        writeFileSync(descriptors.at(-1)!, bytes);
      });
    }
    // Syncing only when all are written lets one commit of the file system's journal serve them all.
    jobs.forEach(({ target }, index) => withFile(target, () => syncFile(descriptors[index]!)));
    for (const { target, temporary } of jobs) withFile(target, () => renameSync(temporary, target));
  } catch (error) {
    clearTemporaries();
    throw error;
  } finally {
    descriptors.forEach(closeSync);
  }
  syncDirectory(directory);
}
