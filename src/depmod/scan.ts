// What depmod needs from each module file.
import { expected } from '../errors.js';
import type { Elf } from '../formats/elf.js';
import { decodeBytes } from '../formats/text.js';
import type { Task } from '../io/parallel.js';
import { ModuleReader } from '../module/reader.js';
import { readExports, readPackedImports } from '../module/symbols.js';
import { ScanCache } from './cache.js';

/** Strings that each end in a NUL. One string crosses threads and the cache many times as fast as a list. */
export type Packed = string;

export interface Scan {
  aliases: Packed;
  softdeps: Packed;
  weakdeps: Packed;
  exports: Packed;
  imports: Packed;
  /** Positions among the imports. */
  weakImports?: number[];
  exportCrcs?: number[];
  importCrcs?: number[];
}

export interface ScanSettings {
  cacheDirectory: string | undefined;
  /** Only `-e -E` compares CRCs, and 300,000 of them are slow to pass between threads and through the cache. */
  withCrcs: boolean;
}

/** `addedKey` names the entry that this scan added to the cache. */
export type ScanResult = { scan: Scan; addedKey?: string } | { error: string };

export const EMPTY_SCAN: Scan = { aliases: '', softdeps: '', weakdeps: '', exports: '', imports: '' };

function pack(strings: string[]): Packed {
  return strings.length === 0 ? '' : `${strings.join('\0')}\0`;
}

export function unpack(packed: Packed): string[] {
  return packed === '' ? [] : packed.slice(0, -1).split('\0');
}

/** The values of one field, straight from the section's text. An object for every field would slow the scan. */
function packField(fields: string, prefix: string): Packed {
  const values: string[] = [];
  for (let at = fields.indexOf(prefix); at >= 0;) {
    const end = fields.indexOf('\0', at);
    if (at === 0 || fields[at - 1] === '\0') values.push(fields.slice(at + prefix.length, end < 0 ? undefined : end));
    at = end < 0 ? end : fields.indexOf(prefix, end);
  }
  return pack(values);
}

function scanElf(elf: Elf, withCrcs: boolean): Scan {
  const fields = decodeBytes(elf.contentsOf('.modinfo') ?? Buffer.alloc(0));
  const exports = readExports(elf);
  const imports = readPackedImports(elf);
  return {
    aliases: packField(fields, 'alias='),
    softdeps: packField(fields, 'softdep='),
    weakdeps: packField(fields, 'weakdep='),
    exports: pack(exports.map(({ name }) => name)),
    imports: imports.names,
    ...(imports.weak.length > 0 && { weakImports: imports.weak }),
    ...(withCrcs && { exportCrcs: exports.map(({ crc }) => crc), importCrcs: imports.crcs }),
  };
}

export const scanTask: Task<ScanSettings, ScanResult> = ({ cacheDirectory, withCrcs }) => {
  const reader = new ModuleReader();
  const cache = cacheDirectory === undefined ? undefined : new ScanCache<Scan>(cacheDirectory);
  return (path) =>
    reader
      .withStored(path, async ({ compressed, decode }): Promise<ScanResult> => {
        // A plain file is scanned faster than it is hashed.
        const key = compressed && cache?.keyOf(compressed, withCrcs);
        const cached = key && cache?.get(key);
        if (cached) return { scan: cached };
        const scan = scanElf(await decode(), withCrcs);
        return key && cache?.put(key, scan) ? { scan, addedKey: key } : { scan };
      })
      .catch((error: unknown) => ({ error: expected(error).reason }));
};
