// What depmod needs from each module file.
import { expected } from '../errors.js';
import type { Elf } from '../formats/elf.js';
import { decodeBytes } from '../formats/text.js';
import { runParallel, type Task } from '../io/parallel.js';
import { estimateReadMs, ModuleReader } from '../module/reader.js';
import { type PackedImports, readExports, readPackedImports } from '../module/symbols.js';
import { ScanCache } from './cache.js';

/** Strings that each end in a NUL. One string crosses threads and the cache many times as fast as a list. */
export type Packed = string;

export interface Scan {
  aliases: Packed;
  softdeps: Packed;
  weakdeps: Packed;
  exports: Packed;
  exportCrcs: number[];
  imports: PackedImports;
}

export type ScanResult = { scan: Scan; newlyCached: boolean } | { error: string };

export const EMPTY_SCAN: Scan = {
  aliases: '',
  softdeps: '',
  weakdeps: '',
  exports: '',
  exportCrcs: [],
  imports: { names: '', crcs: [], weak: [], undefinedCount: 0 },
};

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

function scanElf(elf: Elf): Scan {
  const fields = decodeBytes(elf.contentsOf('.modinfo') ?? Buffer.alloc(0));
  const exports = readExports(elf);
  return {
    aliases: packField(fields, 'alias='),
    softdeps: packField(fields, 'softdep='),
    weakdeps: packField(fields, 'weakdep='),
    exports: pack(exports.map(({ name }) => name)),
    exportCrcs: exports.map(({ crc }) => crc),
    imports: readPackedImports(elf),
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
  return runParallel({
    task: scanTask,
    worker: 'scan-worker.cjs',
    settings: { cacheDirectory },
    paths: files,
    estimateMs: estimateReadMs,
    onProgress,
  });
}
