// What the native code offers. bindings.c lists the same functions.

export const DECODERS = { xz: 0, zstd: 1, gzip: 2 } as const;
export const DECODE_OUTPUT_FULL = -1;
export const DECODE_DAMAGED = -2;
export const DECODE_NO_MEMORY = -4;
export const STREAM_COUNT_RANGE = 0x1000000;

/** Strings are passed as Latin-1, one character a byte. System calls return 0 or a positive errno. */
export interface Addon {
  finitModule(fd: number, parameters: string, flags: number): Promise<number>;
  initModule(image: Uint8Array, parameters: string): Promise<number>;
  deleteModule(name: string, flags: number): Promise<number>;
  syslog(program: string, priority: number, message: Uint8Array): number;
  hasDecoder(decoder: number): number;
  /** The number of bytes written, or a negative status. */
  decode(decoder: number, input: Uint8Array, output: Uint8Array): number;
  decodeInBackground(decoder: number, input: Uint8Array, output: Uint8Array): Promise<number>;
  /** Starts to decode one xz stream, zstd frame or gzip member. Returns a handle, or a negative status. */
  openStream(decoder: number): number;
  /**
   * Decodes as much as fits. Returns a negative status, or three digits in base `STREAM_COUNT_RANGE`:
   * whether the stream has ended, the bytes used, and the bytes written.
   */
  decodeStream(stream: number, input: Uint8Array, output: Uint8Array): number;
  closeStream(stream: number): number;
}
