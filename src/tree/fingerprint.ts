// Detecting that a tree's indexes or configuration have changed.
import { chooseFiles, MAX_CONFIG_SIZE, standardDirectories } from '../config/files.js';
import { readKernelCommandLine } from '../config/kernel-command-line.js';
import { expected } from '../errors.js';
import { tryExactStat } from '../io/files.js';
import type { Root } from '../io/root.js';
import { INDEX_NAMES, type ModuleTree } from './tree.js';

function metadata(root: Root, path: string): string {
  const stats = root.examine(path, tryExactStat);
  return stats ? [stats.dev, stats.ino, stats.size, stats.mtimeNs].join() : 'missing';
}

/** Config files are edited in place, and two edits within one clock tick can leave the same size and time. */
function content(root: Root, path: string): string {
  // Reading a pipe here would leave nothing for the parser.
  if (!root.stat(path)?.isFile()) return 'not a regular file';
  try {
    return root.read(path, MAX_CONFIG_SIZE)?.toString('latin1') ?? '';
  } catch (error) {
    return expected(error).reason;
  }
}

/** A text that changes when a file that the tree's lookups depend on is changed, added or removed. */
export function fingerprint({ root, directory, options }: ModuleTree): string {
  const inTree = (name: string): string => `${directory}/modules.${name}`;
  const indexes = [...INDEX_NAMES.map((name) => `${name}.bin`), 'builtin.modinfo'].map(inTree);
  const configPaths = options.configPaths ?? standardDirectories(root, 'modprobe.d');
  const configFiles = chooseFiles(root, [inTree('softdep'), inTree('weakdep'), ...configPaths]);
  return JSON.stringify([
    indexes.map((path) => metadata(root, path)),
    configFiles.map((path) => [path, content(root, path)]),
    readKernelCommandLine(root).text,
  ]);
}
