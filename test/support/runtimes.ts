// The standalone executable, as `npm run build:standalone -- --sanitized` builds it.
import { join } from 'node:path';
import { COMMANDS } from '../../scripts/standalone/parts.mjs';

const PROJECT = join(import.meta.dirname, '../..');

export const EXECUTABLE = join(PROJECT, `prebuilds/${process.platform}-${process.arch}/kmod`);
export const SANITIZED_EXECUTABLE = join(PROJECT, 'dist/standalone/kmod-sanitized');

/** Whatever a test asks of it, the command that follows this cannot load or unload a module. It needs root. */
export const WITHOUT_MODULE_RIGHTS = ['setpriv', '--bounding-set', '-sys_module', '--inh-caps', '-sys_module'];

/**
 * The environment in which a test's command can be repeated on the executable, or undefined if it cannot.
 * The fake kernel belongs to the Node program, so the Linux backend takes its place: on an image it only reads.
 */
export function environmentForComparison([command]: string[], env: Record<string, string | undefined> = {}) {
  if (!Object.hasOwn(COMMANDS, command ?? '') || env.NODE_OPTIONS) return undefined;
  if (!env.KMOD_BACKEND || command === 'modinfo') return env;
  return env.KMOD_ROOT ? { ...env, KMOD_BACKEND: undefined } : undefined;
}
