// The kernel's own decoders take less than the formats allow: one stream, frame or member, and few of the options.
import { CHECK_CRC32, CHECK_NONE, isUnfiltered, readXzStreams } from '../../formats/xz.js';
import { readZstdFrames } from '../../formats/zstd.js';
import { type Compression, decompress } from '../../module/decompress.js';

const GZIP_HAS_NAME = 8;

export async function kernelCanDecode(compression: Compression, file: Buffer): Promise<boolean> {
  if (compression === 'xz') {
    const [stream] = readXzStreams(file);
    const hasKnownCheck = stream?.check === CHECK_NONE || stream?.check === CHECK_CRC32;
    return hasKnownCheck && stream.bytes.length === file.length && stream.blocks.every(isUnfiltered);
  }
  if (compression === 'zstd') {
    const [frame] = readZstdFrames(file);
    return frame?.bytes.length === file.length && frame.leastSize === frame.mostSize;
  }
  // Only decoding shows where a gzip member ends. If it is the only one, the file ends with the whole size.
  const { length } = await decompress(compression, file, { inBackground: true });
  return (file[3]! & ~GZIP_HAS_NAME) === 0 && file.readUInt32LE(file.length - 4) === length;
}
