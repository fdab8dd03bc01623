// Advice for a change that takes effect only once a loaded module is gone.
import { shellQuote } from '../../formats/shell-quote.js';
import type { LoadedModule } from '../../kernel/kernel.js';
import { listOf } from '../wording.js';

/** `loaded` is the module's state, where it is known. rmmod is for a module that may be in no index. */
export function unloadingAdvice(
  name: string,
  loaded: LoadedModule | undefined,
  tool: 'modprobe -r' | 'rmmod' = 'rmmod',
): string {
  const { permanent, useCount = 0, holders = [] } = loaded ?? {};
  if (permanent || useCount === null) return `${name} cannot be unloaded, so this needs a reboot.`;
  const command = `${holders.length > 0 ? 'modprobe -r --remove-holders' : tool} ${shellQuote(name)}`;
  if (useCount > holders.length) return `It is in use. Stop what uses it, then unload it: ${command}`;
  return `Unload it${holders.length > 0 ? `, together with ${listOf(holders)}` : ''}: ${command}`;
}

/** For a module whose file has changed since it was loaded. */
export function reloadingAdvice(name: string, loaded: LoadedModule | undefined): string {
  if (loaded?.permanent || loaded?.useCount === null) return unloadingAdvice(name, loaded);
  if (loaded?.useCount)
    return `Reboot, or unload it and load it again. ${unloadingAdvice(name, loaded, 'modprobe -r')}`;
  return `Reboot, or reload it: modprobe -r ${shellQuote(name)} && modprobe ${shellQuote(name)}`;
}
