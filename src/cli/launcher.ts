// The one place that ends the process.
import { closeSync, fstatSync } from 'node:fs';
import { CATALOG } from './catalog.js';

/** Chooses the command by the program's name, or else by the first argument. */
async function start(calledAs: string, args: string[]): Promise<number> {
  const name = calledAs.slice(calledAs.lastIndexOf('/') + 1);
  const tool = CATALOG.get(name);
  if (tool?.isTool) return (await tool.load()).main(args);
  const subcommand = CATALOG.get(args[0] ?? '');
  if (subcommand) return (await subcommand.load()).main(args.slice(1));
  const { loadKmod } = await import('./dispatch.js');
  return (await loadKmod()).main(args);
}

/**
 * As it exits, Node gives each terminal back the modes that it had at the start. That would undo the settings of a pager
 * that reads our output. Node leaves a closed descriptor alone.
 */
function releaseTerminal(): void {
  for (const fd of [0, 1, 2]) if (fstatSync(fd).isCharacterDevice()) closeSync(fd);
}

export async function launch(calledAs: string, args: string[]): Promise<never> {
  const status = await start(calledAs, args);
  releaseTerminal();
  // All output is written by now, and waiting for worker threads to end would only cost time.
  return process.exit(status);
}
