// The decoders that need no compiler, with the addon's interface: fill the output, and return the number of bytes
// written or a negative status. Each library is loaded when it is first needed.
import type { XXHashAPI } from 'xxhash-wasm';
import { KmodError } from '../errors.js';
import { CHECK_SHA256, isUnfiltered, readXzStreams, uncheckedStream } from '../formats/xz.js';
import { readZstdFrames, withMoreContent } from '../formats/zstd.js';
import { DECODE_DAMAGED, DECODE_OUTPUT_FULL } from '../native/addon.js';

type Decoder = (input: Buffer, output: Buffer) => Promise<number>;

const SHA256_SIZE = 32;

/** Decodes one stream, which must fill the output exactly. */
async function fillFromXzStream(stream: Buffer, output: Buffer): Promise<boolean> {
  const library = await import('xz-decompress');
  // Loaders disagree on where a CommonJS module's exports go.
  const { XzReadableStream } = library.default ?? library;
  const source = new ReadableStream<Uint8Array>({
    start(controller): void {
      controller.enqueue(stream);
      controller.close();
    },
  });
  let length = 0;
  try {
    for await (const chunk of new XzReadableStream(source) as AsyncIterable<Uint8Array>) {
      if (length + chunk.length > output.length) return false;
      output.set(chunk, length);
      length += chunk.length;
    }
  } catch {
    return false;
  }
  return length === output.length;
}

const decodeXz: Decoder = async (input, output) => {
  let length = 0;
  const next = (size: number): Buffer => output.subarray(length, (length += size));
  for (const stream of readXzStreams(input)) {
    if (!stream.blocks.every(isUnfiltered)) {
      throw new KmodError(
        'KMOD_BAD_COMPRESSION',
        "the xz data has a filter, which needs the addon and the system's liblzma",
      );
    }
    if (stream.check !== CHECK_SHA256) {
      if (!(await fillFromXzStream(stream.bytes, next(stream.decodedSize)))) return DECODE_DAMAGED;
      continue;
    }
    // The library has no SHA-256, so it gets each block without its check, and we do the checking.
    const { crc32 } = process.getBuiltinModule('node:zlib');
    const { hash } = process.getBuiltinModule('node:crypto');
    for (const block of stream.blocks) {
      const decoded = next(block.decodedSize);
      if (!(await fillFromXzStream(uncheckedStream(block, SHA256_SIZE, crc32), decoded))) return DECODE_DAMAGED;
      if (!hash('sha256', decoded, 'buffer').equals(block.bytes.subarray(-SHA256_SIZE))) return DECODE_DAMAGED;
    }
  }
  return length;
};

/** Random, so that no content has it. */
const END_MARK = Buffer.from(Array.from({ length: 16 }, () => Math.random() * 256));

let xxhash: Promise<XXHashAPI> | undefined;

async function zstdChecksum(content: Uint8Array): Promise<number> {
  const hasher = (await (xxhash ??= import('xxhash-wasm').then((library) => library.default()))).create64();
  // In pieces, because WebAssembly's memory never shrinks.
  for (let at = 0; at < content.length; at += 1 << 20) hasher.update(content.subarray(at, at + (1 << 20)));
  return Number(hasher.digest() & 0xffffffffn);
}

const decodeZstd: Decoder = async (input, output) => {
  const { decompress } = await import('fzstd');
  let length = 0;
  for (const frame of readZstdFrames(input)) {
    // Told the size, fzstd needs no sliding window, which it would copy for every block. It does not say how much it
    // wrote, so the frame gets more content, to mark the place. Nor does it verify checksums.
    const room = Math.min(frame.mostSize, output.length - length);
    let decoded: Uint8Array;
    try {
      decoded = decompress(withMoreContent(frame, END_MARK, room + END_MARK.length));
    } catch {
      return room < frame.mostSize ? DECODE_OUTPUT_FULL : DECODE_DAMAGED;
    }
    const size = Buffer.from(decoded.buffer, decoded.byteOffset, decoded.length).indexOf(END_MARK, frame.leastSize);
    if (size < 0) return DECODE_DAMAGED;
    const content = decoded.subarray(0, size);
    if (frame.checksum !== undefined && frame.checksum !== (await zstdChecksum(content))) return DECODE_DAMAGED;
    output.set(content, length);
    length += size;
  }
  return length;
};

const decodeGzip: Decoder = async (input, output) => {
  const pako = await import('pako');
  const GZIP_ONLY = 16 + 15;
  const stream = Object.assign(new pako.ZStream(), { input, avail_in: input.length, output, avail_out: output.length });
  pako.zlibInflateInit2(stream, GZIP_ONLY);
  while (pako.zlibInflate(stream, pako.Z_FINISH) === pako.Z_STREAM_END) {
    for (; stream.avail_in > 0 && input[stream.next_in] === 0; stream.avail_in--) stream.next_in++;
    if (stream.avail_in === 0) return stream.next_out;
    pako.zlibInflateReset(stream);
  }
  return stream.avail_out === 0 ? DECODE_OUTPUT_FULL : DECODE_DAMAGED;
};

export const PORTABLE_DECODERS = { xz: decodeXz, zstd: decodeZstd, gzip: decodeGzip };
