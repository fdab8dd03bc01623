import { Elf } from '../formats/elf.js';
import { bufferSource } from '../formats/source.js';
import { decompress } from './decompress.js';
import { type Linkage, readLinkage } from './linkage.js';
import { compressedData, readPacking } from './packing.js';
import type { StoredModule } from './reader.js';

/**
 * A module's linkage, with how its file is compressed. Like the kernel's decoders, and unlike modinfo and depmod, this
 * ignores a signature that was appended after compression.
 */
export async function readStoredLinkage(
  { compression, compressed, decode }: StoredModule,
  fileName: string,
): Promise<{ linkage: Linkage; elf: Elf }> {
  if (!compression || !compressed) {
    const elf = await decode();
    return { linkage: readLinkage(elf, fileName), elf };
  }
  const data = compressedData(compressed);
  const elf =
    data.length < compressed.length ? new Elf(bufferSource(await decompress(compression, data))) : await decode();
  const packing = readPacking(compression, compressed, elf.source.size);
  return { linkage: { ...readLinkage(elf, fileName), packing }, elf };
}
