import { inFile } from '../errors.js';
import { Elf } from '../formats/elf.js';
import { bufferSource, type ByteSource } from '../formats/source.js';
import { MIB, OpenFile, tooLarge, tryStat } from '../io/files.js';
import { type Compression, decompress, detectCompression, MAX_MODULE_SIZE } from './decompress.js';

/** Below this, one read of the whole file is cheaper than a read for each section. */
const SMALL_FILE = 96 * 1024;
const MAX_KEPT_SCRATCH = 8 * MIB;

/** Memory that is reused from file to file: fresh pages cost a fault each. */
function scratch(): (size: number) => Buffer {
  let kept = Buffer.alloc(0);
  return (size) => {
    if (size > MAX_KEPT_SCRATCH) return Buffer.allocUnsafeSlow(size);
    if (size > kept.length) kept = Buffer.allocUnsafeSlow(Math.min(MAX_KEPT_SCRATCH, size * 2));
    return kept.subarray(0, size);
  };
}

export function openModuleFile(path: string): OpenFile {
  const file = new OpenFile(path);
  if (file.size <= MAX_MODULE_SIZE) return file;
  file.close();
  throw tooLarge('the module', MAX_MODULE_SIZE);
}

/** A module as it is on disk. Its bytes last only as long as the call that it is passed to. */
export interface StoredModule {
  compression: Compression | undefined;
  /** The file's content if it is compressed. A plain one is read by ranges. */
  compressed: Buffer | undefined;
  decode(): Promise<Elf>;
}

/** Reads one module file after another. Calls must not overlap. */
export class ModuleReader {
  private readonly input = scratch();
  private readonly output = scratch();

  async withStored<T>(path: string, use: (stored: StoredModule) => Promise<T>): Promise<T> {
    let file: OpenFile | undefined;
    try {
      file = openModuleFile(path);
      const whole = file.size < SMALL_FILE || detectCompression(file.read(0, 6)) !== undefined;
      const bytes = whole ? file.readInto(this.input(file.size), 0) : undefined;
      const compression = bytes && detectCompression(bytes);
      const source: ByteSource = bytes ? bufferSource(bytes) : file;
      const decode = async (): Promise<Elf> =>
        new Elf(compression ? bufferSource(await decompress(compression, bytes, { allocate: this.output })) : source);
      return await use({ compression, compressed: compression && bytes, decode });
    } catch (error) {
      throw inFile(path, error);
    } finally {
      file?.close();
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

/** About how long the file takes to read. Only the proportions between files need be right. */
export function estimateReadMs(path: string): number {
  const PER_FILE_MS = 0.1;
  if (path.endsWith('.ko')) return PER_FILE_MS;
  const bytesPerMs = path.endsWith('.xz') ? 25_000 : 100_000;
  return PER_FILE_MS + (tryStat(path)?.size ?? 0) / bytesPerMs;
}
