// The scans of compressed modules, one file each, named by the SHA-256 of the module's content. A scan
// that includes CRCs is a separate entry, whose name ends in `.crcs`.
//
//   entry   SHA-256 in hex of (format, key, JSON)   JSON
//
// An entry of another format, under another key, or half written fails that check and is a miss. So the cache needs
// no lock, and nothing that happens to it can change a result.
import { lstatSync, readdirSync, realpathSync, rmSync, type Stats, statSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { makeDirectories } from '../io/directories.js';
import { MIB, OpenFile } from '../io/files.js';

/** Change it whenever the content of a scan changes, or the way it is computed. */
const FORMAT = 'scan 2';
const HASH_LENGTH = 64;
const ENTRY_NAME = /^[0-9a-f]{64}(\.crcs)?$/;
const MAX_ENTRY_SIZE = 8 * MIB;
/** About five distribution kernels. */
const MAX_CACHE_SIZE = 128 * MIB;
const WRITABLE_BY_OTHERS = 0o022;
const STICKY = 0o1000;

function sha256(data: Buffer | string): string {
  return process.getBuiltinModule('node:crypto').hash('sha256', data);
}

function onlyWeCanWrite(stats: Stats): boolean {
  return stats.uid === process.geteuid?.() && (stats.mode & WRITABLE_BY_OTHERS) === 0;
}

/** Anyone who can write to a parent directory can replace the cache. */
function isSafeAbove(directory: string): boolean {
  for (let path = dirname(directory); ; path = dirname(path)) {
    const { uid, mode } = statSync(path);
    if ((uid !== 0 && uid !== process.geteuid?.()) || (mode & WRITABLE_BY_OTHERS && !(mode & STICKY))) return false;
    if (path === dirname(path)) return true;
  }
}

function defaultDirectory(): string {
  if (process.geteuid?.() === 0) return '/var/cache/kmod-ts';
  const chosen = process.env.XDG_CACHE_HOME ?? '';
  return join(isAbsolute(chosen) ? chosen : join(process.getBuiltinModule('node:os').homedir(), '.cache'), 'kmod-ts');
}

/** Creates the cache directory if needed. Undefined if that fails, or if it is not trusted or is inside the tree. */
export function openCacheDirectory(chosen: string | undefined, treeDirectory: string): string | undefined {
  try {
    const wanted = resolve(chosen ?? defaultDirectory());
    if ([resolve(treeDirectory), realpathSync(treeDirectory)].some((tree) => `${wanted}/`.startsWith(`${tree}/`))) {
      return undefined;
    }
    makeDirectories(wanted, 0o700);
    const directory = realpathSync(wanted);
    return onlyWeCanWrite(statSync(directory)) && isSafeAbove(directory) ? directory : undefined;
  } catch {
    return undefined;
  }
}

export class ScanCache<Value> {
  constructor(private readonly directory: string) {}

  keyOf(content: Buffer, withCrcs: boolean): string {
    return sha256(content) + (withCrcs ? '.crcs' : '');
  }

  get(key: string): Value | undefined {
    let file: OpenFile | undefined;
    try {
      file = new OpenFile(`${this.directory}/${key}`);
      if (!onlyWeCanWrite(file.stats) || file.size > MAX_ENTRY_SIZE) return undefined;
      const entry = file.read(0, file.size).toString();
      const json = entry.slice(HASH_LENGTH);
      return entry.startsWith(sha256(FORMAT + key + json)) ? (JSON.parse(json) as Value) : undefined;
    } catch {
      return undefined;
    } finally {
      file?.close();
    }
  }

  /** Returns whether the entry was stored. */
  put(key: string, value: Value): boolean {
    const json = JSON.stringify(value);
    const path = `${this.directory}/${key}`;
    const write = (): void => writeFileSync(path, sha256(FORMAT + key + json) + json, { flag: 'wx', mode: 0o600 });
    if (json.length > MAX_ENTRY_SIZE / 2) return false;
    try {
      try {
        write();
      } catch {
        rmSync(path);
        write();
      }
      return true;
    } catch {
      return false;
    }
  }
}

/** Deletes the least recently used entries whose keys have this prefix, down to `limit` bytes. Other files stay. */
export function pruneCache(directory: string, limit: number, prefix: string = ''): void {
  try {
    const entries = readdirSync(directory)
      .filter((name) => name.startsWith(prefix) && ENTRY_NAME.test(name))
      .flatMap((name) => {
        const stats = lstatSync(`${directory}/${name}`, { throwIfNoEntry: false });
        const size = Math.ceil((stats?.size ?? 0) / 4096) * 4096;
        return stats?.isFile() ? [{ name, size, used: Math.max(stats.atimeMs, stats.mtimeMs) }] : [];
      });
    let kept = 0;
    for (const { name, size } of entries.sort((a, b) => b.used - a.used)) {
      if ((kept += size) > limit) rmSync(`${directory}/${name}`, { force: true });
    }
  } catch {
    // The next run that adds an entry tries again.
  }
}

/** Each first digit of a key gets a sixteenth of the space, so adding one entry does not mean a stat of them all. */
export function pruneAfterAdding(directory: string, keys: string[], limit: number = MAX_CACHE_SIZE): void {
  for (const digit of new Set(keys.map((key) => key[0]))) pruneCache(directory, limit / 16, digit);
}
