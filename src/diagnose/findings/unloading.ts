// Advice for a change that takes effect only once a loaded module is gone.
import { shellQuote } from '../../formats/shell-quote.js';
import type { LoadedModule } from '../../kernel/kernel.js';
import { holdersFirst } from '../../probe/plan-removal.js';
import { listOf } from '../wording.js';

export type LoadedModules = ReadonlyMap<string, LoadedModule>;

function isPermanent({ permanent, useCount }: LoadedModule): boolean {
  return Boolean(permanent) || useCount === null;
}

/** The module and all that use it, directly or not. They all have to go. */
function withHolders(name: string, loaded: LoadedModules): LoadedModule[] {
  return [name, ...holdersFirst(name, loaded).map(([holder]) => holder)].flatMap((each) => loaded.get(each) ?? []);
}

/** rmmod is for a module that may be in no index. */
export function unloadingAdvice(name: string, loaded: LoadedModules, tool: 'modprobe -r' | 'rmmod' = 'rmmod'): string {
  const modules = withHolders(name, loaded);
  const subject = (module: LoadedModule): string => (module.name === name ? name : `${module.name}, which uses it,`);
  const stuck = modules.find(isPermanent);
  if (stuck) return `${subject(stuck)} cannot be unloaded, so this needs a reboot.`;
  const holders = loaded.get(name)?.holders ?? [];
  const command = `${holders.length > 0 ? 'modprobe -r --remove-holders' : tool} ${shellQuote(name)}`;
  const busy = modules.find((module) => module.useCount! > module.holders.length);
  if (busy) return `It is in use. Stop what uses ${busy.name === name ? 'it' : busy.name}, then unload it: ${command}`;
  return `Unload it${holders.length > 0 ? `, together with ${listOf(holders)}` : ''}: ${command}`;
}

/** For a module whose file has changed since it was loaded. */
export function reloadingAdvice(name: string, loaded: LoadedModules): string {
  const unloading = unloadingAdvice(name, loaded, 'modprobe -r');
  if (withHolders(name, loaded).some(isPermanent)) return unloading;
  if (loaded.get(name)?.useCount) return `Reboot, or unload it and load it again. ${unloading}`;
  return `Reboot, or reload it: modprobe -r ${shellQuote(name)} && modprobe ${shellQuote(name)}`;
}
