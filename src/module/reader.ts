import { inFile } from '../errors.js';
import { Elf } from '../formats/elf.js';
import { bufferSource } from '../formats/source.js';
import { MIB, OpenFile, tooLarge, tryStat } from '../io/files.js';
import { type Compression, decompress, detectCompression, MAX_MODULE_SIZE } from './decompress.js';

/** Below this, one read of the whole file is cheaper than a read for each section. */
const SMALL_FILE = 16 * 1024;
/** Enough for any magic number, and for an ELF header. */
const HEAD_SIZE = 64;
const MAX_ARENA_SIZE = 64 * MIB;

/** Memory that is reused from file to file: fresh pages cost a fault each, and the collector must free them. */
class Arena {
  private memory = Buffer.alloc(0);
  private used = 0;

  clear(): void {
    this.used = 0;
  }

  readonly allocate = (size: number): Buffer => {
    if (size > MAX_ARENA_SIZE / 2) return Buffer.allocUnsafeSlow(size);
    if (this.used + size > this.memory.length) {
      this.memory = Buffer.allocUnsafeSlow(Math.min(MAX_ARENA_SIZE, 2 * (this.used + size)));
      this.used = 0;
    }
    return this.memory.subarray(this.used, (this.used += size));
  };
}

export function openModuleFile(path: string): OpenFile {
  const file = new OpenFile(path);
  if (file.size <= MAX_MODULE_SIZE) return file;
  file.close();
  throw tooLarge('the module', MAX_MODULE_SIZE);
}

/** A module as it is on disk. Its bytes are valid only during the call that it is passed to. */
export interface StoredModule {
  compression: Compression | undefined;
  /** The file's content if it is compressed. A plain one is read by ranges. */
  compressed: Buffer | undefined;
  decode(): Promise<Elf>;
}

/** Reads one module file after another. Calls must not overlap. */
export class ModuleReader {
  private readonly arena = new Arena();

  async withStored<T>(path: string, use: (stored: StoredModule) => Promise<T>): Promise<T> {
    const { allocate } = this.arena;
    this.arena.clear();
    let opened: OpenFile | undefined;
    try {
      const file = (opened = openModuleFile(path));
      const head = file.readInto(allocate(file.size < SMALL_FILE ? file.size : HEAD_SIZE), 0);
      const read = (offset: number, length: number): Buffer =>
        offset + length <= head.length
          ? head.subarray(offset, offset + length)
          : file.readInto(allocate(length), offset);
      const compression = detectCompression(head);
      const compressed = compression && read(0, file.size);
      const decode = async (): Promise<Elf> =>
        new Elf(
          compression
            ? bufferSource(await decompress(compression, compressed!, { allocate }))
            : { size: file.size, read },
        );
      return await use({ compression, compressed, decode });
    } catch (error) {
      throw inFile(path, error);
    } finally {
      opened?.close();
    }
  }

  withElf<T>(path: string, use: (elf: Elf) => T): Promise<T> {
    return this.withStored(path, async (stored) => use(await stored.decode()));
  }
}

/** A module's bytes, decompressed if they need it. */
export async function decodeModule(bytes: Buffer): Promise<Buffer> {
  const compression = detectCompression(bytes);
  return compression ? decompress(compression, bytes, { inBackground: true }) : bytes;
}

/** The time to read a module, apart from decompressing it. */
export const PER_FILE_MS = 0.1;

/** About how long the file takes to read. Only the proportions between files need be right. */
export function estimateReadMs(path: string): number {
  if (path.endsWith('.ko')) return PER_FILE_MS;
  const bytesPerMs = path.endsWith('.xz') ? 25_000 : 100_000;
  return PER_FILE_MS + (tryStat(path)?.size ?? 0) / bytesPerMs;
}
