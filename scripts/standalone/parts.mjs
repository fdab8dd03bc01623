// What goes into the executable, and what takes the place of the rest.
import { resolve } from 'node:path';

const source = (path) => resolve('src', path);

/** The commands that the executable runs itself, each with its file or folder in cli/commands. */
export const COMMANDS = {
  modprobe: 'modprobe/',
  modinfo: 'modinfo/',
  insmod: 'insmod.ts',
  rmmod: 'rmmod.ts',
  lsmod: 'lsmod.ts',
  list: 'lsmod.ts',
  'static-nodes': 'static-nodes.ts',
  autoload: 'autoload.ts',
};

export const ENTRY = source('standalone/entry.ts');
export const GLOBALS = source('standalone/node/globals.ts');
export const HAND_OVER = source('standalone/hand-over.ts');

export const NODE_MODULES = {
  'node:buffer': source('standalone/node/buffer.ts'),
  'node:fs': source('standalone/node/fs.ts'),
  'node:path': source('standalone/node/path.ts'),
};

/** The files whose job is about Node itself. */
const REPLACEMENTS = new Map(
  Object.entries({
    'cli/args/help.ts': 'help.ts',
    'cli/engine.ts': 'engine.ts',
    'cli/output/closed-stdio.ts': 'closed-stdio.ts',
    'io/parallel.ts': 'parallel.ts',
    'module/portable-decoders.ts': 'portable-decoders.ts',
    'native/index.ts': 'native.ts',
  }).map(([file, replacement]) => [source(file), source(`standalone/replacements/${replacement}`)]),
);

/** A replacement may take its types from the file that it replaces. */
export function replacementFor(file, importer) {
  return REPLACEMENTS.get(file) === importer ? undefined : REPLACEMENTS.get(file);
}

/** Whether an import() of this file hands the command over to the Node program. */
export function needsNode(file) {
  const isOwnCommand = [...Object.values(COMMANDS), 'help/kmod.ts'].some((own) =>
    file.startsWith(`${source('cli/commands')}/${own}`),
  );
  return file.startsWith(source('kernel/fake')) || (file.startsWith(source('cli/commands')) && !isOwnCommand);
}
