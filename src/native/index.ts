import { join } from 'node:path';
import { KmodError } from '../errors.js';
import { shellQuote } from '../formats/shell-quote.js';
import { PACKAGE_DIRECTORY } from '../package.js';
import type { Addon } from './addon.js';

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
  const script = shellQuote(join(PACKAGE_DIRECTORY, 'src/native/compile.mjs'));
  throw new KmodError('KMOD_NO_ADDON', `the native addon ${state}; install a C compiler and run: node ${script}`);
}
