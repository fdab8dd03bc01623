// Why a name stands for nothing.
import { expected } from '../../errors.js';
import { moduleNameOf, withUnderscores } from '../../formats/names.js';
import { resolve } from '../../probe/resolve.js';
import { installedReleases } from '../../tree/location.js';
import { openTree, type ModuleTree } from '../../tree/tree.js';
import { findModuleFiles } from '../../tree/walk.js';
import { error, type Finding } from '../finding.js';
import { nearest } from '../suggestions.js';
import { listOf } from '../wording.js';

/** The tree's files for a module of this name, indexed or not. */
export function filesNamed(tree: ModuleTree, name: string): string[] {
  if (!tree.root.stat(tree.directory)?.isDirectory()) return [];
  const paths = findModuleFiles(tree.root, tree.directory).map(({ path }) => path);
  return paths.filter((path) => moduleNameOf(path) === name);
}

export function missingTree(tree: ModuleTree): Finding | undefined {
  if (tree.root.stat(tree.directory)?.isDirectory()) return undefined;
  const releases = installedReleases(tree.root, tree.location.parent);
  return error('no-tree', `there are no modules for ${tree.release}`, {
    at: tree.directory,
    remedy:
      releases.length > 0
        ? `Modules are installed for ${listOf(releases)}. If the kernel was upgraded, reboot; or name a release with -S.`
        : "Install this kernel's modules. A container has none of its own, and the host must load them.",
  });
}

function releasesThatHave(tree: ModuleTree, name: string): string[] {
  return installedReleases(tree.root, tree.location.parent).filter((release) => {
    if (release === tree.release) return false;
    const other = openTree({ ...tree.options, release });
    try {
      return other.index('dep').exists ? resolve(other, name).length > 0 : filesNamed(other, name).length > 0;
    } catch (caught) {
      expected(caught);
      return false;
    } finally {
      other.close();
    }
  });
}

export function whyNotFound(tree: ModuleTree, given: string): Finding {
  const module = withUnderscores(given);
  const noTree = missingTree(tree);
  if (noTree) return noTree;

  const remedy = `Run: depmod ${tree.release}`;
  const [onDisk] = filesNamed(tree, module);
  if (onDisk !== undefined)
    return error('not-indexed', `${module} is on disk, but not in the index`, { module, at: onDisk, remedy });
  if (!tree.index('dep').exists)
    return error('not-indexed', `${tree.release} has no index`, { at: tree.directory, remedy });

  const others = releasesThatHave(tree, module);
  if (others.length > 0) {
    return error('other-kernel', `${given} is installed for ${listOf(others)}, but not for ${tree.release}`, {
      module,
      remedy: `Build or install it for ${tree.release}, or boot a kernel that has it.`,
    });
  }
  const suggestion = nearest(moduleNameOf(given), [
    ...tree.names(),
    ...tree.config.alias.rules.map(({ name }) => name),
  ]);
  return error('not-found', `${tree.release} has no module or alias called ${given}`, {
    module,
    remedy:
      suggestion === undefined
        ? 'Install the package that has it, or build it for this kernel.'
        : `Did you mean ${suggestion}?`,
  });
}
