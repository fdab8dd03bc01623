/** Bytes that can be read by range, from memory or from a file. */
export interface ByteSource {
  readonly size: number;
  /** The caller keeps the range within `size`. */
  read(offset: number, length: number): Buffer;
}

export function bufferSource(bytes: Buffer): ByteSource {
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
}
