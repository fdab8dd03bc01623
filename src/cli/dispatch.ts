// All commands: those in the catalog, plus help and completion, which need this table.
import { CATALOG } from './catalog.js';
import type { Catalog, Command } from './command.js';
import { kmodCommand } from './commands/help/kmod.js';

export const COMMANDS: Catalog = new Map([
  ...CATALOG,
  ['completion', { load: loadCompletion, isTool: false }],
  ['help', { load: loadHelp, isTool: false }],
]);

/** `kmod` itself, which runs the command that its first operand names. */
export async function loadKmod(): Promise<Command> {
  return kmodCommand(COMMANDS);
}

async function loadCompletion(): Promise<Command> {
  return (await import('./commands/completion/completion.js')).completionCommand(COMMANDS, loadKmod);
}

async function loadHelp(): Promise<Command> {
  return (await import('./commands/help/help.js')).helpCommand(COMMANDS);
}
