// Walks an xz stream or a zstd frame from its start, without decoding it, to find where it ends.
// xz.ts and zstd.ts describe the containers. The data of an xz block is a list of LZMA2 chunks, with big-endian sizes:
//
//   end         0
//   stored      1|2  size - 1 :2  data
//   compressed  0x80 to 0xff  decoded size:2  size - 1 :2  properties:1 (from 0xc0)  data
import { KmodError } from '../errors.js';
import type { ByteSource } from './source.js';

function numberAt(source: ByteSource, at: number, size: number, order: 'LE' | 'BE' = 'LE'): number {
  if (at + size > source.size) throw new KmodError('KMOD_BAD_COMPRESSION', 'the compressed data is truncated');
  return source.read(at, size)[`readUInt${order}`](0, size);
}

/** The offset after the xz stream that starts at `start`. */
export function endOfXzStream(source: ByteSource, start: number): number {
  const [HEADER_SIZE, FOOTER_SIZE, CRC_SIZE] = [12, 12, 4];
  const byte = (at: number): number => numberAt(source, at, 1);
  const aligned = (at: number): number => at + ((start - at) & 3);
  const check = byte(start + 7) & 15;
  const checkSize = check === 0 ? 0 : 4 << Math.floor((check - 1) / 3);

  let at = start + HEADER_SIZE;
  let blocks = 0;
  for (; byte(at) !== 0; blocks++) {
    at += (byte(at) + 1) * 4;
    for (let control; (control = byte(at)) !== 0;) {
      if (control < 0x80) at += 4 + numberAt(source, at + 1, 2, 'BE');
      else at += 6 + Number(control >= 0xc0) + numberAt(source, at + 3, 2, 'BE');
    }
    at = aligned(at + 1) + checkSize;
  }
  at++;
  for (let varints = 1 + 2 * blocks; varints > 0; at++) if (byte(at) < 0x80) varints--;
  const end = aligned(at) + CRC_SIZE + FOOTER_SIZE;
  byte(end - 1);
  return end;
}

export interface ZstdLayout {
  /** The memory that decoding needs, in bytes. */
  windowSize: number;
  /** The offset after each block. The last one includes the checksum, so the frame ends there. */
  blockEnds: Iterable<number>;
}

/** The layout of the zstd frame that starts at `start`. A skippable frame counts as one block. */
export function layoutOfZstdFrame(source: ByteSource, start: number): ZstdLayout {
  const checked = (end: number): number => (numberAt(source, end - 1, 1), end);
  if (numberAt(source, start + 3, 1) === 0x18) {
    return { windowSize: 0, blockEnds: [checked(start + 8 + numberAt(source, start + 4, 4))] };
  }
  const descriptor = numberAt(source, start + 4, 1);
  const singleSegment = (descriptor >> 5) & 1;
  const sizeAt = start + 6 - singleSegment + [0, 1, 2, 4][descriptor & 3]!;
  const sizeSize = [singleSegment, 2, 4, 8][descriptor >> 6]!;
  const window = numberAt(source, start + 5, 1);

  function* blockEnds(): Generator<number> {
    for (let at = sizeAt + sizeSize, header = 0; !(header & 1);) {
      header = numberAt(source, at, 3);
      const isRepeatedByte = ((header >> 1) & 3) === 1;
      at += 3 + (isRepeatedByte ? 1 : header >> 3) + (header & 1 ? descriptor & 4 : 0);
      yield checked(at);
    }
  }
  return {
    windowSize: singleSegment
      ? numberAt(source, sizeAt, Math.min(sizeSize, 6))
      : 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8),
    blockEnds: blockEnds(),
  };
}
