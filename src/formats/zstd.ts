// The container around zstd data. A file is one or more frames, little-endian.
//
//   frame      magic:4  descriptor:1  window:0-1  dictionary id:0-4  content size:0-8  blocks...  checksum:0|4
//   descriptor size of the content size (2 bits), single segment, unused, reserved, checksum, size of the id (2 bits)
//   block      header:3 (size << 3 | type << 1 | last)  data      types: raw, one repeated byte, compressed
//   skippable  0x184D2A5? :4  size:4  data
import { KmodError } from '../errors.js';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const MAX_BLOCK_SIZE = 128 * 1024;
const [RAW, REPEATED, COMPRESSED] = [0, 1, 2];

export interface ZstdFrame {
  bytes: Buffer;
  blocks: Buffer;
  /** Where the last block's header is in `blocks`. */
  lastBlockAt: number;
  /** Bounds on the decoded size. They are equal if the header states it. */
  leastSize: number;
  mostSize: number;
  /** The low half of the content's XXH64. */
  checksum: number | undefined;
}

function damaged(reason: string): KmodError {
  return new KmodError('KMOD_BAD_COMPRESSION', `the zstd data is damaged: ${reason}`);
}

function readNumber(file: Buffer, at: number, size: number): number {
  if (at + size > file.length) throw damaged('it is truncated');
  let value = 0;
  for (let index = size - 1; index >= 0; index--) value = value * 256 + file[at + index]!;
  return value;
}

export function startsWithSkippableFrame(head: Buffer): boolean {
  return head.readUInt32LE(0) >>> 4 === SKIPPABLE_MAGIC;
}

export function isZstd(head: Buffer): boolean {
  return head.length >= 4 && (head.readUInt32LE(0) === MAGIC || startsWithSkippableFrame(head));
}

function readFrame(file: Buffer, start: number): ZstdFrame {
  const descriptor = readNumber(file, start + 4, 1);
  if (descriptor & 8) throw damaged('a reserved bit is set');
  const singleSegment = (descriptor >> 5) & 1;
  const idSize = [0, 1, 2, 4][descriptor & 3]!;
  const sizeSize = [singleSegment, 2, 4, 8][descriptor >> 6]!;
  const idAt = start + 6 - singleSegment;
  if (readNumber(file, idAt, idSize) !== 0) throw damaged('it needs a dictionary');
  const statedSize = readNumber(file, idAt + idSize, sizeSize) + (sizeSize === 2 ? 256 : 0);

  const blocksAt = idAt + idSize + sizeSize;
  let [at, lastBlockAt, leastSize, mostSize] = [blocksAt, 0, 0, 0];
  for (let header = 0; !(header & 1);) {
    lastBlockAt = at - blocksAt;
    header = readNumber(file, at, 3);
    const [type, size] = [(header >> 1) & 3, header >> 3];
    if (type > COMPRESSED || size > MAX_BLOCK_SIZE) throw damaged('a block has a bad header');
    leastSize += type === COMPRESSED ? 0 : size;
    mostSize += type === COMPRESSED ? MAX_BLOCK_SIZE : size;
    at += 3 + (type === REPEATED ? 1 : size);
  }
  if (sizeSize > 0) {
    if (statedSize < leastSize || statedSize > mostSize) throw damaged('the stated size does not fit the blocks');
    leastSize = mostSize = statedSize;
  }
  const checksumSize = descriptor & 4;
  const checksum = readNumber(file, at, checksumSize);
  return {
    bytes: file.subarray(start, at + checksumSize),
    blocks: file.subarray(blocksAt, at),
    lastBlockAt,
    leastSize,
    mostSize,
    checksum: checksumSize ? checksum : undefined,
  };
}

/** The frames that contain data, without the skippable ones. */
export function readZstdFrames(file: Buffer): ZstdFrame[] {
  const frames: ZstdFrame[] = [];
  for (let at = 0; at < file.length;) {
    const magic = readNumber(file, at, 4);
    if (magic === MAGIC) {
      frames.push(readFrame(file, at));
      at += frames.at(-1)!.bytes.length;
    } else if (magic >>> 4 === SKIPPABLE_MAGIC) {
      at += 8 + readNumber(file, at + 4, 4);
      if (at > file.length) throw damaged('it is truncated');
    } else {
      throw damaged('other data follows the last frame');
    }
  }
  return frames;
}

/** The frame with `size` stated in its header, no checksum, and a few more bytes of content at its end. */
export function withMoreContent(frame: ZstdFrame, more: Buffer, size: number): Buffer {
  const header = Buffer.alloc(9);
  header.writeUInt32LE(MAGIC);
  header[4] = 0b1010_0000;
  header.writeUInt32LE(size, 5);
  const bytes = Buffer.concat([
    header,
    frame.blocks,
    Buffer.of((more.length << 3) | (RAW << 1) | 1, more.length >> 5, 0),
    more,
  ]);
  bytes[header.length + frame.lastBlockAt]! &= ~1;
  return bytes;
}
