import { lstatSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { withFile } from '../../../errors.js';
import { shellQuote } from '../../../formats/shell-quote.js';
import { readWhole, tryStat } from '../../../io/files.js';
import { makeDirectories, replaceFiles } from '../../../io/replace.js';
import { PACKAGE_DIRECTORY } from '../../../package.js';
import { defineCommand } from '../../command.js';
import { HELP, UsageError } from '../../args/options.js';
import { TOOL_NAMES } from '../../tools.js';

const MARK = 'Written by "kmod links" of kmod-ts.';
const MAX_SCRIPT_SIZE = 16 * 1024;
/** Older kernels read no more of a `#!` line. */
const MAX_INTERPRETER_LENGTH = 125;
const PROGRAM = join(PACKAGE_DIRECTORY, 'bin/kmod.cjs');

/** A symbolic link would look for `node` on the PATH, and the kernel starts modprobe with a PATH of its own. */
function script(tool: string): string {
  const node = process.execPath;
  if (/\s/.test(node) || node.length > MAX_INTERPRETER_LENGTH) {
    const quoted = [node, PROGRAM].map(shellQuote);
    return `#!/bin/sh\n# ${MARK}\nexec ${quoted.join(' ')} ${tool} "$@"\n`;
  }
  // It works as either kind of module, since a package.json above the directory decides which it is.
  const program = JSON.stringify(PROGRAM);
  return `#!${node}\n// ${MARK}\nprocess.argv[1] = '${tool}';\nprocess.getBuiltinModule('module').createRequire(${program})(${program});\n`;
}

function isAnothers(path: string): boolean {
  if (!lstatSync(path, { throwIfNoEntry: false })) return false;
  const stats = tryStat(path);
  if (!stats?.isFile()) return true;
  if (realpathSync(path) === realpathSync(PROGRAM)) return false;
  return stats.size > MAX_SCRIPT_SIZE || !readWhole(path, MAX_SCRIPT_SIZE).includes(MARK);
}

export const command = defineCommand({
  name: 'kmod links',
  summary: 'Put modprobe and the five other tool names into a directory',
  usage: ['kmod links [OPTION]... DIR'],
  options: {
    force: { short: 'f', long: ['force'], help: 'Replace files of these names that are not ours' },
    help: HELP,
  },
  operands: 'files',

  async run({ args, log }) {
    const [directory, ...extra] = args.operands;
    if (directory === undefined || extra.length > 0) throw new UsageError('give one directory');
    withFile(directory, () => makeDirectories(directory));
    const taken = args.has('force')
      ? []
      : TOOL_NAMES.filter((tool) => withFile(directory, () => isAnothers(join(directory, tool))));
    if (taken.length > 0) {
      log.error(`${directory} already has another's ${taken.join(', ')}; nothing was changed. --force replaces them`);
      return 1;
    }
    replaceFiles(directory, new Map(TOOL_NAMES.map((tool) => [tool, Buffer.from(script(tool))])), 0o755);
    return 0;
  },
});
