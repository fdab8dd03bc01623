// Module files that are compressed in a way that keeps them from loading, or from counting as signed.
import { shellQuote } from '../../formats/shell-quote.js';
import { decoderObstacle } from '../../kernel/rules/decoder.js';
import type { Refusal } from '../../kernel/rules/loader.js';
import type { KernelTraits } from '../../kernel/rules/traits.js';
import type { Compression } from '../../module/decompress.js';
import type { Linkage } from '../../module/linkage.js';
import type { Packing } from '../../module/packing.js';
import { type Finding, note, warning } from '../finding.js';

/** Commands that write what every kernel with that decoder can read. */
const COMPRESSORS: Readonly<Record<Compression, string>> = {
  xz: 'xz --check=crc32 --lzma2=dict=1MiB',
  zstd: 'zstd -q',
  gzip: 'gzip -n',
};

/** The content stays the same, so the file keeps its date, and the index is still up to date. */
function recompressCommand(path: string, compression: Compression): string {
  const [file, copy] = [shellQuote(path), shellQuote(`${path}.new`)];
  const pipe = `${compression} -dc <${file} | ${COMPRESSORS[compression]} >${copy}`;
  return `${pipe} && touch -r ${file} ${copy} && mv ${copy} ${file}`;
}

/** The steps of signing a module file, which must not be compressed at that time. */
export function signingSteps(packing: Packing | undefined, signing: string): string {
  if (!packing) return `Sign it ${signing}.`;
  return `Decompress it, sign it ${signing}, and compress it again with '${COMPRESSORS[packing.compression]}'.`;
}

export function lateSignatureRemedy(path: string, { lateSignatureAt }: Packing): string {
  return `Remove the signature, then decompress the file, sign it, compress it again and run depmod. To remove it: truncate -s ${lateSignatureAt} ${shellQuote(path)}`;
}

/** The cases that do not stop our own modprobe. Those that do are among the refusals. */
export function packingFindings(module: Linkage, path: string, traits: KernelTraits, refusals: Refusal[]): Finding[] {
  const { packing, name } = module;
  if (!packing) return [];
  const { compression } = packing;
  const details = { module: name, at: path };
  if (packing.lateSignatureAt !== undefined) {
    if (refusals.some(({ rule }) => rule === 'undecodable' || rule === 'unsigned')) return [];
    const message = `${name} was signed after it was compressed, so the kernel ignores that signature, and depmod and modinfo cannot read the file`;
    return [warning('signature-misplaced', message, { ...details, remedy: lateSignatureRemedy(path, packing) })];
  }

  const obstacle = decoderObstacle(packing, module.machine, traits.hasFilter);
  // A kernel without this decoder is never given the compressed file.
  if (obstacle === undefined || (traits.decodes !== undefined && traits.decodes !== compression)) return [];
  const isCertain = traits.decodes !== undefined;
  const message =
    `the file of ${name} has ${obstacle}, which the kernel's own ${compression} decoder does not support; ` +
    `this modprobe can load it, but udev and other users of libkmod ${isCertain ? 'cannot' : 'may not be able to'}`;
  const remedy = `Compress it again: ${recompressCommand(path, compression)}`;
  return [(isCertain ? warning : note)('kernel-cannot-decode', message, { ...details, remedy })];
}
