// What depmod needs from each module file.
import { expected } from '../errors.js';
import type { Elf } from '../formats/elf.js';
import { runParallel, type Task } from '../io/parallel.js';
import { fieldValues, readFields } from '../module/fields.js';
import { estimateReadMs, ModuleReader } from '../module/reader.js';
import { readExports, readImports } from '../module/symbols.js';
import { ScanCache } from './cache.js';

/** Strings that each end in a NUL. One string crosses threads and the cache many times as fast as a list. */
export type Packed = string;

export interface Scan {
  aliases: Packed;
  softdeps: Packed;
  weakdeps: Packed;
  exports: Packed;
  exportCrcs: number[];
  imports: Packed;
  importCrcs: number[];
  /** Positions in `imports`. */
  weakImports: number[];
}

export type ScanResult = { scan: Scan; newlyCached: boolean } | { error: string };

export const EMPTY_SCAN: Scan = {
  ...{ aliases: '', softdeps: '', weakdeps: '' },
  ...{ exports: '', exportCrcs: [], imports: '', importCrcs: [], weakImports: [] },
};

function pack(strings: string[]): Packed {
  return strings.length === 0 ? '' : `${strings.join('\0')}\0`;
}

export function unpack(packed: Packed): string[] {
  return packed === '' ? [] : packed.slice(0, -1).split('\0');
}

function scanElf(elf: Elf): Scan {
  const fields = readFields(elf);
  const exports = readExports(elf);
  const imports = readImports(elf);
  const weakImports: number[] = [];
  imports.forEach(({ weak }, position) => weak && weakImports.push(position));
  return {
    aliases: pack(fieldValues(fields, 'alias')),
    softdeps: pack(fieldValues(fields, 'softdep')),
    weakdeps: pack(fieldValues(fields, 'weakdep')),
    exports: pack(exports.map(({ name }) => name)),
    exportCrcs: exports.map(({ crc }) => crc),
    imports: pack(imports.map(({ name }) => name)),
    importCrcs: imports.map(({ crc }) => crc),
    weakImports,
  };
}

export const scanTask: Task<{ cacheDirectory: string | undefined }, ScanResult> = ({ cacheDirectory }) => {
  const reader = new ModuleReader();
  const cache = cacheDirectory === undefined ? undefined : new ScanCache<Scan>(cacheDirectory);
  return (path) =>
    reader
      .withStored(path, async ({ compressed, decode }): Promise<ScanResult> => {
        // A plain file is scanned faster than it is hashed.
        const key = compressed && cache?.keyOf(compressed);
        const cached = key && cache?.get(key);
        if (cached) return { scan: cached, newlyCached: false };
        const scan = scanElf(await decode());
        return { scan, newlyCached: Boolean(key && cache?.put(key, scan)) };
      })
      .catch((error: unknown) => ({ error: expected(error).reason }));
};

export function scanFiles(
  files: string[],
  cacheDirectory: string | undefined,
  onProgress?: (fraction: number) => void,
): Promise<ScanResult[]> {
  const jobs = files.map((path) => ({ path, estimatedMs: estimateReadMs(path) }));
  return runParallel({ task: scanTask, worker: 'scan-worker.cjs', settings: { cacheDirectory }, jobs, onProgress });
}
