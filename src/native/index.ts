import { join } from 'node:path';
import { KmodError } from '../errors.js';

/** The package's folder. This file and every bundle that it ends up in are two folders below it. */
export const PACKAGE_DIRECTORY: string = join(import.meta.dirname, '../..');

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

let loaded: Addon | Error | undefined;

function load(): Addon | Error {
  const holder = { exports: {} };
  try {
    process.dlopen(holder, join(PACKAGE_DIRECTORY, 'dist/native/kmod.node'));
    return holder.exports as Addon;
  } catch (error) {
    return error as Error;
  }
}

export function optionalAddon(): Addon | undefined {
  loaded ??= load();
  return loaded instanceof Error ? undefined : loaded;
}

export function requireAddon(): Addon {
  loaded ??= load();
  if (!(loaded instanceof Error)) return loaded;
  if (process.platform !== 'linux') {
    throw new KmodError('KMOD_NO_ADDON', 'loading and unloading need Linux; KMOD_BACKEND=fake:FILE works anywhere');
  }
  const state = loaded.message.includes('No such file') ? 'is not built' : `does not load (${loaded.message})`;
  const path = join(PACKAGE_DIRECTORY, 'src/native/compile.mjs');
  const script = /^[\w./@+-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
  throw new KmodError('KMOD_NO_ADDON', `the native addon ${state}; install a C compiler and run: node ${script}`);
}
