// Every command, each loaded only when it is chosen.
import type { Command } from './command.js';

type Loader = () => Promise<{ command: Command }>;

interface Entry {
  load: Loader;
  /** One of the six that also answer to their own name, through a link. */
  isTool: boolean;
}

const tool = (load: Loader): Entry => ({ load, isTool: true });
const subcommand = (load: Loader): Entry => ({ load, isTool: false });

export const COMMANDS: ReadonlyMap<string, Entry> = new Map([
  ['modprobe', tool(() => import('./commands/modprobe.js'))],
  ['depmod', tool(() => import('./commands/depmod.js'))],
  ['modinfo', tool(() => import('./commands/modinfo.js'))],
  ['lsmod', tool(() => import('./commands/lsmod.js'))],
  ['insmod', tool(() => import('./commands/insmod.js'))],
  ['rmmod', tool(() => import('./commands/rmmod.js'))],
  ['list', subcommand(() => import('./commands/list.js'))],
  ['static-nodes', subcommand(() => import('./commands/static-nodes.js'))],
  ['explain', subcommand(() => import('./commands/explain.js'))],
  ['check', subcommand(() => import('./commands/check.js'))],
  ['closure', subcommand(() => import('./commands/closure.js'))],
  ['autoload', subcommand(() => import('./commands/autoload.js'))],
  ['links', subcommand(() => import('./commands/links.js'))],
  ['completion', subcommand(() => import('./commands/completion.js'))],
  ['help', subcommand(() => import('./commands/help.js'))],
]);

/** `kmod` with no command that we know. */
export const loadKmod: Loader = () => import('./commands/kmod.js');

export const TOOL_NAMES: string[] = [...COMMANDS].filter(([, entry]) => entry.isTool).map(([name]) => name);
