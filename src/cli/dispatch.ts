// Every command: the catalog's, and those that are about the others and are given this table.
import { CATALOG } from './catalog.js';
import type { Catalog, Command } from './command.js';
import { completionCommand } from './commands/completion/completion.js';
import { helpCommand } from './commands/help/help.js';
import { kmodCommand } from './commands/help/kmod.js';

export const COMMANDS: Catalog = new Map([
  ...CATALOG,
  ['completion', { load: async (): Promise<Command> => completionCommand(COMMANDS, loadKmod), isTool: false }],
  ['help', { load: async (): Promise<Command> => helpCommand(COMMANDS), isTool: false }],
]);

/** `kmod` itself, which runs the command that its first operand names. */
export async function loadKmod(): Promise<Command> {
  return kmodCommand(COMMANDS);
}
