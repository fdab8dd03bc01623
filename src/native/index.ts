import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { KmodError } from '../errors.js';
import { shellQuote } from '../formats/shell-quote.js';
import { PACKAGE_DIRECTORY } from '../package.js';
import type { Addon } from './addon.js';

/** An addon that needs a function which this C library lacks must fail to load, rather than crash in a later call. */
const RTLD_NOW = 2;

let loaded: Addon | Error | undefined;

/** The path of one of the package's native files for this kind of machine. The file may be missing. */
export function prebuiltFile(name: 'kmod.node' | 'kmod'): string {
  return join(PACKAGE_DIRECTORY, `prebuilds/${process.platform}-${process.arch}`, name);
}

function load(): Addon | Error {
  const holder = { exports: {} };
  try {
    process.dlopen(holder, prebuiltFile('kmod.node'), RTLD_NOW);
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
  // The loader also says "No such file" about a library that the addon needs.
  const isBuilt = existsSync(prebuiltFile('kmod.node'));
  const state = isBuilt ? `does not load (${loaded.message})` : 'is not built';
  const script = shellQuote(join(PACKAGE_DIRECTORY, 'src/native/compile.mjs'));
  throw new KmodError('KMOD_NO_ADDON', `the native addon ${state}; install a C compiler and run: node ${script}`);
}
