// Decodes one compressed stream in the middle of a file, piece by piece, in a fixed amount of memory.
import { KmodError } from '../../errors.js';
import type { ByteSource } from '../../formats/source.js';
import { endOfXzStream, layoutOfZstdFrame } from '../../formats/stream-ends.js';
import { MIB, tooLarge } from '../../io/files.js';
import type { Compression } from '../../module/decompress.js';
import { type Addon, DECODE_NO_MEMORY, DECODERS, STREAM_COUNT_RANGE } from '../../native/addon.js';
import { optionalAddon } from '../../native/index.js';

export const PIECE_SIZE: number = MIB / 4;
/** stream.c has the same limit. */
const MAX_WINDOW_SIZE = 128 * MIB;
/** fzstd moves its whole window for each block, however small. This bounds the time that takes. */
const MAX_WINDOW_COPYING = 64 * 1024 * MIB;

/** A file that can also be read into memory that the caller reuses. */
export interface StreamSource extends ByteSource {
  readInto(bytes: Buffer, offset: number): Buffer;
}

/** Takes a piece of decoded data, which is valid only until the promise settles. */
export type Sink = (piece: Buffer) => Promise<void>;

/** Returns the offset after the stream. */
type StreamDecoder = (source: StreamSource, start: number, sink: Sink) => Promise<number>;

/** One call of a decoder: the bytes that it used and wrote, and whether the stream ended. */
type Step = (input: Buffer, output: Buffer) => { used: number; written: number; ended: boolean };

function damaged(compression: Compression, how: string = 'damaged'): KmodError {
  return new KmodError('KMOD_BAD_COMPRESSION', `the ${compression} data is ${how}`);
}

/** The JavaScript decoders lack some features, so their failure does not prove that the data is damaged. */
function needsLibrary(compression: Compression, why: string = 'is damaged, or'): KmodError {
  const reason = `the ${compression} data ${why} needs the native addon and the system's ${compression} library`;
  return new KmodError('KMOD_NO_ADDON', reason);
}

function windowTooLarge(compression: Compression): KmodError {
  return tooLarge(`the memory that the ${compression} data needs`, MAX_WINDOW_SIZE);
}

export function pieceAt(source: StreamSource, at: number, memory: Buffer): Buffer {
  return source.readInto(memory.subarray(0, Math.min(memory.length, source.size - at)), at);
}

function inSteps(compression: Compression, step: Step): StreamDecoder {
  return async (source, start, sink) => {
    const [memory, output] = [Buffer.allocUnsafe(PIECE_SIZE), Buffer.allocUnsafe(PIECE_SIZE)];
    for (let at = start, input: Buffer = Buffer.alloc(0); ;) {
      if (input.length === 0) input = pieceAt(source, at, memory);
      const { used, written, ended } = step(input, output);
      at += used;
      input = input.subarray(used);
      await sink(output.subarray(0, written));
      if (ended) return at;
      if (used + written === 0) throw damaged(compression, at === source.size ? 'truncated' : 'damaged');
    }
  };
}

function systemDecoder(addon: Addon, compression: Compression): StreamDecoder {
  const checked = (status: number): number => {
    if (status >= 0) return status;
    throw status === DECODE_NO_MEMORY ? windowTooLarge(compression) : damaged(compression);
  };
  return async (source, start, sink) => {
    const stream = checked(addon.openStream(DECODERS[compression]));
    const step: Step = (input, output) => {
      const counts = checked(addon.decodeStream(stream, input, output));
      const used = Math.floor(counts / STREAM_COUNT_RANGE) % STREAM_COUNT_RANGE;
      return { used, written: counts % STREAM_COUNT_RANGE, ended: counts >= STREAM_COUNT_RANGE ** 2 };
    };
    try {
      return await inSteps(compression, step)(source, start, sink);
    } finally {
      addon.closeStream(stream);
    }
  };
}

const portableGzip: StreamDecoder = async (source, start, sink) => {
  const pako = await import('pako');
  const GZIP_ONLY = 16 + 15;
  const stream = new pako.ZStream();
  pako.zlibInflateInit2(stream, GZIP_ONLY);
  const step: Step = (input, output) => {
    Object.assign(stream, { input, next_in: 0, avail_in: input.length, output, next_out: 0, avail_out: output.length });
    const status = pako.zlibInflate(stream, pako.Z_NO_FLUSH);
    if (status < 0 && status !== pako.Z_BUF_ERROR) throw damaged('gzip');
    return { used: stream.next_in, written: stream.next_out, ended: status === pako.Z_STREAM_END };
  };
  return inSteps('gzip', step)(source, start, sink);
};

const portableZstd: StreamDecoder = async (source, start, sink) => {
  const { Decompress } = await import('fzstd');
  const { windowSize, blockEnds } = layoutOfZstdFrame(source, start);
  if (windowSize > MAX_WINDOW_SIZE) throw windowTooLarge('zstd');
  const decoded: Uint8Array[] = [];
  const decoder = new Decompress((piece) => decoded.push(piece));
  const push = async (bytes: Buffer, isLast: boolean): Promise<void> => {
    try {
      decoder.push(bytes, isLast);
    } catch {
      throw needsLibrary('zstd');
    }
    for (const piece of decoded.splice(0)) await sink(Buffer.from(piece.buffer, piece.byteOffset, piece.length));
  };

  // One block at a time, because a few bytes of input can decode to any size.
  const memory = Buffer.allocUnsafe(PIECE_SIZE);
  let [at, copied] = [start, 0];
  for (const end of blockEnds) {
    if ((copied += Math.max(windowSize, PIECE_SIZE)) > MAX_WINDOW_COPYING)
      throw needsLibrary('zstd', 'is too large for the built-in decoder, and');
    // fzstd keeps a view of every piece, so new memory for each would never be freed. It needs only tiny ones again.
    const size = end - at;
    const read = (): Buffer =>
      size > 32 && size <= PIECE_SIZE ? source.readInto(memory.subarray(0, size), at) : source.read(at, size);
    if (windowSize > 0) await push(read(), false);
    at = end;
  }
  await push(Buffer.alloc(0), true);
  return at;
};

const portableXz: StreamDecoder = async (source, start, sink) => {
  const library = await import('xz-decompress');
  // Loaders disagree on where a CommonJS module's exports go.
  const { XzReadableStream } = library.default ?? library;
  const end = endOfXzStream(source, start);
  let at = start;
  const input = new ReadableStream<Uint8Array>({
    pull(controller): void {
      const size = Math.min(PIECE_SIZE, end - at);
      controller.enqueue(source.read(at, size));
      at += size;
      if (at === end) controller.close();
    },
  });
  const reader = (new XzReadableStream(input) as ReadableStream<Uint8Array>).getReader();
  try {
    for (let idle = 0; ;) {
      const { value } = await reader.read().catch(() => Promise.reject(needsLibrary('xz')));
      if (!value) return end;
      // The library asks for input without end if its idea of the stream is longer than ours.
      idle = value.length === 0 && at === end ? idle + 1 : 0;
      if (idle > PIECE_SIZE / 1024) throw damaged('xz');
      await sink(Buffer.from(value.buffer, value.byteOffset, value.length));
    }
  } finally {
    // This releases the library's lock. It fails if the stream has failed, which is already reported.
    await reader.cancel().catch(() => {});
  }
};

const PORTABLE: Readonly<Record<Compression, StreamDecoder>> = {
  gzip: portableGzip,
  zstd: portableZstd,
  xz: portableXz,
};

export function streamDecoder(compression: Compression, portable: boolean): StreamDecoder {
  const addon = portable ? undefined : optionalAddon();
  return addon?.hasDecoder(DECODERS[compression]) ? systemDecoder(addon, compression) : PORTABLE[compression];
}
