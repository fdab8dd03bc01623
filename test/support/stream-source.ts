import { bufferSource } from '../../src/formats/source.js';

/** Bytes in memory, in the form that the initramfs reader takes a file in. */
export const streamSource = (bytes: Buffer) => ({
  ...bufferSource(bytes),
  readInto: (into: Buffer, at: number) => (bytes.copy(into, 0, at), into),
});
