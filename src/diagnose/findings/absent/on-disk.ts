// Files that look like a module of some name, and why the index does not list them.
import { readDepmodConfig } from '../../../config/depmod.js';
import { Words } from '../../../config/lines.js';
import { findCandidates } from '../../../depmod/choose.js';
import { expected } from '../../../errors.js';
import { hasModuleSuffix, moduleNameOf } from '../../../formats/names.js';
import { absolutePath } from '../../../io/files.js';
import { MAX_LIST_SIZE, type ModuleTree } from '../../../tree/tree.js';
import { findModuleFiles } from '../../../tree/walk.js';
import { error, type Finding } from '../../finding.js';
import { baseName, changeLine, removeLine, runCommand, runDepmod } from '../../remedies.js';
import { namesIn, textOf } from './system.js';

/** All module files in the tree, indexed or not. */
export function moduleFiles(tree: ModuleTree): string[] {
  if (!tree.root.stat(tree.directory)?.isDirectory()) return [];
  return findModuleFiles(tree.root, tree.directory).map(({ path }) => path);
}

/** The line for this module in a list that the kernel's build wrote. */
export function listedByBuild(
  tree: ModuleTree,
  list: 'modules.order' | 'modules.builtin',
  module: string,
): string | undefined {
  const lines = textOf(tree, `${tree.directory}/${list}`, MAX_LIST_SIZE).split(/\r?\n/);
  return lines.find((line) => line !== '' && moduleNameOf(line) === module);
}

/** A file such as `a.ko.disabled` or `a.ko.bz2`. Links to directories are not followed. */
function withOtherSuffix(tree: ModuleTree, module: string): string | undefined {
  const directories = [tree.directory];
  for (const directory of directories) {
    try {
      for (const { name, type } of tree.root.list(directory)) {
        const path = `${directory}/${name}`;
        if (type.isDirectory() && name !== 'build' && name !== 'source') directories.push(path);
        else if (moduleNameOf(name) === module && name.includes('.ko') && !hasModuleSuffix(name)) return path;
      }
    } catch (caught) {
      expected(caught);
    }
  }
  return undefined;
}

/** A file in the tree, or in an `external` directory, that the index lacks. */
export function unindexedFile(tree: ModuleTree, module: string): Finding | undefined {
  if (!tree.root.stat(tree.directory)?.isDirectory()) return undefined;
  const config = readDepmodConfig(tree.root, tree.release);
  const depmod = runDepmod(tree);
  const found = (at: string, cause: string, remedy: string): Finding =>
    error('not-indexed', `${module} is on disk, but ${cause}`, { module, at, remedy });

  const candidate = findCandidates(tree.location, config, () => {}).find(({ name }) => name === module);
  if (candidate) return found(candidate.path, 'not in the index', depmod);

  const excluded = moduleFiles(tree).find((path) => moduleNameOf(path) === module);
  if (excluded !== undefined) {
    const parts = excluded.slice(tree.directory.length).split('/');
    const edits = config.lines.flatMap((line) => {
      const [command, ...names] = new Words(line.text).remaining();
      const kept = names.filter((name) => !parts.includes(name));
      if (command !== 'exclude' || kept.length === names.length) return [];
      return [kept.length > 0 ? changeLine(`exclude ${kept.join(' ')}`, line) : removeLine(line)];
    });
    return found(
      excluded,
      'an exclude line in depmod.d keeps it out of the index',
      [...edits.reverse(), depmod].join('\n'),
    );
  }

  const renamed = withOtherSuffix(tree, module);
  if (renamed === undefined) return undefined;
  const cause = 'depmod only indexes files whose names end in .ko, .ko.gz, .ko.xz or .ko.zst';
  if (/\.(bz2|lz4|lzma|lzo)$/.test(renamed)) return found(renamed, cause, `Decompress the file.\n${depmod}`);
  const restored = renamed.replace(/(\.ko(\.(gz|xz|zst))?)[^/]*$/, '$1');
  return found(renamed, cause, `${runCommand('mv', renamed, restored)}\n${depmod}`);
}

/** A file that was left next to the kernels' directories, or in the current directory after a build. */
export function misplacedFile(
  tree: ModuleTree,
  module: string,
): { detail: string; at: string; remedy: string } | undefined {
  const directories = [tree.location.parent, ...(tree.root.isImage ? [] : [absolutePath('.')])];
  const at = directories
    .flatMap((directory) => namesIn(tree, directory).map((name) => `${directory}/${name}`))
    .find((path) => hasModuleSuffix(path) && moduleNameOf(path) === module);
  if (at === undefined) return undefined;
  const copy = runCommand('install', '-D', '-m', '644', at, `${tree.directory}/updates/${baseName(at)}`);
  const detail = `There is a file of this name, but modprobe only loads modules from ${tree.directory}.`;
  return { detail, at, remedy: `${copy}\n${runDepmod(tree)}` };
}
