import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { KmodError, strerror } from '../errors.js';
import { decodeBytes } from '../formats/text.js';
import { type DirectoryEntry, listDirectory, readWhole, systemPath, tryStat, unlessMissing } from './files.js';

const MAX_LINKS = 40;

/** Where system files come from: the host, or an image in a directory. */
export class Root {
  /** Empty for the host. */
  readonly directory: string;
  /** Directories that have been seen not to be links. */
  private readonly plainDirectories = new Set<string>();

  constructor(image?: string) {
    this.directory = image ? resolve(image).replace(/\/$/, '') : '';
    if (image && !tryStat(image)?.isDirectory()) {
      throw new KmodError('KMOD_IO', "the image's root is not a directory", { path: image, errno: 'ENOTDIR' });
    }
  }

  get isImage(): boolean {
    return this.directory !== '';
  }

  /** Our name for what the system calls `path`. */
  path(path: string): string {
    return this.directory + path;
  }

  /** The system's name for one of our paths. */
  inside(path: string): string {
    return path.startsWith(`${this.directory}/`) ? path.slice(this.directory.length) : path;
  }

  /** The file to open for one of our paths. An image's links are followed as if it were `/`, never to the host. */
  locate(path: string): string {
    if (!this.isImage || !path.startsWith(`${this.directory}/`)) return path;
    const pending = this.inside(path).split('/').reverse();
    let walked = this.directory;
    for (let links = 0, part; (part = pending.pop()) !== undefined;) {
      if (part === '..' && walked !== this.directory) walked = walked.slice(0, walked.lastIndexOf('/'));
      if (part === '' || part === '.' || part === '..') continue;
      const target = this.linkTarget(`${walked}/${part}`);
      if (target === undefined) {
        walked += `/${part}`;
        continue;
      }
      // The usual way to switch a config file off, though an image at rest has no /dev.
      if (target === '/dev/null') return target;
      if (++links > MAX_LINKS) throw new KmodError('KMOD_IO', strerror('ELOOP'), { path, errno: 'ELOOP' });
      if (target.startsWith('/')) walked = this.directory;
      pending.push(...target.split('/').reverse());
    }
    return walked;
  }

  /** Undefined if the path leads nowhere. */
  stat(path: string): Stats | undefined {
    try {
      return tryStat(this.locate(path));
    } catch {
      return undefined;
    }
  }

  /** Undefined if the file is missing. */
  read(path: string, limit: number): Buffer | undefined {
    return unlessMissing(() => readWhole(this.locate(path), limit));
  }

  /** Empty if the directory is missing. */
  list(path: string): DirectoryEntry[] {
    return unlessMissing(() => listDirectory(this.locate(path))) ?? [];
  }

  private linkTarget(path: string): string | undefined {
    if (this.plainDirectories.has(path)) return undefined;
    try {
      const stats = lstatSync(systemPath(path), { throwIfNoEntry: false });
      if (stats?.isDirectory()) this.plainDirectories.add(path);
      return stats?.isSymbolicLink() ? decodeBytes(readlinkSync(systemPath(path), 'buffer')) : undefined;
    } catch {
      return undefined;
    }
  }
}
