// What the native code offers. bindings.c lists the same functions.

export const DECODERS = { xz: 0, zstd: 1, gzip: 2 } as const;
export const DECODE_OUTPUT_FULL = -1;
export const DECODE_DAMAGED = -2;
export const DECODE_NO_MEMORY = -4;

/** Strings are passed as Latin-1, one character a byte. System calls answer 0 or a positive errno. */
export interface Addon {
  finitModule(fd: number, parameters: string, flags: number): Promise<number>;
  initModule(image: Uint8Array, parameters: string): Promise<number>;
  deleteModule(name: string, flags: number): Promise<number>;
  syslog(program: string, priority: number, message: Uint8Array): number;
  hasDecoder(decoder: number): number;
  /** The number of bytes written, or a negative status. */
  decode(decoder: number, input: Uint8Array, output: Uint8Array): number;
  decodeInBackground(decoder: number, input: Uint8Array, output: Uint8Array): Promise<number>;
}
