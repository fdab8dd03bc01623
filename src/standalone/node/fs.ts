// The part of node:fs that the commands use.
import { type Path, type StatFields, system } from '../system.js';
import { Buffer } from './buffer.js';
import { BigIntStats, Dirent, Stats } from './stats.js';

export type { BigIntStats, Dirent, Stats };

export const constants: typeof system.openFlags = system.openFlags;

/** Node passes a lone surrogate on as U+FFFD. */
function encoded(path: Path): Path {
  return typeof path === 'string' ? path.toWellFormed() : path;
}

export function openSync(path: Path, flags: number): number {
  return system.open(encoded(path), flags, 0o666);
}

export const closeSync: (fd: number) => void = system.close;

export function readSync(
  fd: number,
  bytes: Uint8Array,
  start: number = 0,
  length: number = bytes.length - start,
  position: number | null = null,
): number {
  return system.read(fd, bytes, start, start + length, position ?? -1);
}

export function writeSync(fd: number, bytes: Uint8Array, start: number = 0): number {
  return system.write(fd, bytes, start, bytes.length);
}

/** Reads a regular file to its end. Nothing else is waiting to run, so it is done at once. */
export function readFile(fd: number, done: (error: Error | null, bytes: Buffer) => void): void {
  let [bytes, length, failure]: [Buffer, number, Error | null] = [Buffer.alloc(0), 0, null];
  try {
    bytes = Buffer.alloc(fstatSync(fd).size);
    for (let count; (count = readSync(fd, bytes, length)) > 0;) length += count;
  } catch (error) {
    failure = error as Error;
  }
  done(failure, bytes.subarray(0, length));
}

export function writeFileSync(path: Path, bytes: Uint8Array): void {
  const fd = openSync(path, constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC);
  try {
    for (let done = 0; done < bytes.length;) done += writeSync(fd, bytes, done);
  } finally {
    closeSync(fd);
  }
}

interface StatFunction {
  (path: Path): Stats;
  (path: Path, options: { throwIfNoEntry: false }): Stats | undefined;
  (path: Path, options: { bigint: true }): BigIntStats;
  (path: Path, options: { bigint: true; throwIfNoEntry: false }): BigIntStats | undefined;
}

function statFunction(followLinks: boolean): StatFunction {
  return ((path: Path, options?: { bigint?: true; throwIfNoEntry?: false }) => {
    const exact = options?.bigint === true;
    const fields = system.stat(encoded(path), followLinks, exact, options?.throwIfNoEntry === false);
    return fields && (exact ? new BigIntStats(fields as StatFields<bigint>) : new Stats(fields as StatFields<number>));
  }) as StatFunction;
}

export const statSync: StatFunction = statFunction(true);
export const lstatSync: StatFunction = statFunction(false);

export function fstatSync(fd: number): Stats;
export function fstatSync(fd: number, options: { bigint: true }): BigIntStats;
export function fstatSync(fd: number, options?: { bigint: true }): Stats | BigIntStats {
  return options ? new BigIntStats(system.fstat(fd, true)) : new Stats(system.fstat(fd, false));
}

export function readdirSync(path: Path, options: { withFileTypes: true }): Dirent[];
export function readdirSync(path: Path, options: { withFileTypes: true; encoding: 'buffer' }): Dirent<Buffer>[];
export function readdirSync(
  path: Path,
  { encoding }: { withFileTypes: true; encoding?: 'buffer' },
): Dirent<string | Buffer>[] {
  // Node sorts by bytes.
  return system
    .listDirectory(encoded(path))
    .map(([name, mode]) => ({ name: new Buffer(name), mode, key: new Buffer(name).toString('latin1') }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({ name, mode }) => new Dirent(encoding ? name : name.toString(), mode));
}

export function opendirSync(path: Path): { readSync(): Dirent | null; closeSync(): void } {
  const entries = system
    .listDirectory(encoded(path))
    .map(([name, mode]) => new Dirent(new Buffer(name).toString(), mode));
  return { readSync: () => entries.shift() ?? null, closeSync: () => void entries.splice(0) };
}

export const readlinkSync: (path: Path, encoding: 'buffer') => Buffer = (path) =>
  new Buffer(system.readLink(encoded(path)));

export function mkdirSync(path: Path, mode: number): void {
  system.makeDirectory(encoded(path), mode);
}
