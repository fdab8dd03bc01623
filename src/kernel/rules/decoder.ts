// Whether the kernel's own decoder can read a compressed module.
import { type Compression, decompress } from '../../module/decompress.js';
import { compressedData, type Packing, readPacking } from '../../module/packing.js';

/** The xz branch filters that a kernel has by default, by ELF machine. */
const OWN_FILTERS: Readonly<Record<number, string[]>> = {
  2: ['SPARC'],
  3: ['X86'],
  20: ['POWERPC'],
  21: ['POWERPC'],
  40: ['ARM', 'ARMTHUMB'],
  43: ['SPARC'],
  62: ['X86'],
  183: ['ARM64'],
  243: ['RISCV'],
};

const MACHINES_BY_ARCH: Readonly<Record<string, number>> = {
  ia32: 3,
  ppc64: 21,
  arm: 40,
  x64: 62,
  arm64: 183,
  riscv64: 243,
};

/**
 * What the file has that the kernel's decoder does not support. Undefined if there is nothing.
 * `hasFilter` answers from the kernel's config. Without it, the kernel is assumed to have its own machine's filters.
 */
export function decoderObstacle(
  { unsupported, filters }: Packing,
  machine: number,
  hasFilter = (filter: string): boolean => OWN_FILTERS[machine]?.includes(filter) ?? false,
): string | undefined {
  const missing = filters.find((filter) => !hasFilter(filter));
  return unsupported ?? (missing && `the ${missing} branch filter`);
}

/** For the running kernel, if it has a decoder for this format. */
export async function kernelCanDecode(compression: Compression, file: Buffer): Promise<boolean> {
  const decoded =
    compression === 'gzip' ? await decompress(compression, compressedData(file), { inBackground: true }) : undefined;
  const packing = readPacking(compression, file, decoded?.length ?? 0);
  return decoderObstacle(packing, MACHINES_BY_ARCH[process.arch] ?? 0) === undefined;
}
