// Modules whose source dkms has, but which are not installed for a kernel.
import { withUnderscores } from '../../../formats/names.js';
import { MIB } from '../../../io/files.js';
import type { ModuleTree } from '../../../tree/tree.js';
import { runCommand } from '../../remedies.js';
import { namesIn, textOf } from './system.js';

interface DkmsPackage {
  name: string;
  version: string;
  /** Its dkms.conf. */
  file: string;
}

/** dkms.conf is a shell script. Only plain assignments are read from it, and nothing is run. */
function assignedValues(script: string, variable: string): string[] {
  const assignment = new RegExp(`^[ \\t]*${variable}(?:\\[[^\\]\\n]{0,40}\\])?=["']?([^\\s"';]+)`, 'gm');
  return [...script.matchAll(assignment)].map(([, value]) => value!);
}

function buildsModule(tree: ModuleTree, { name, file }: DkmsPackage, module: string): boolean {
  const script = textOf(tree, file, MIB);
  const listed = assignedValues(script, '(?:BUILT|DEST)_MODULE_NAME');
  const names = listed.length === 0 && script !== '' ? [name] : listed;
  return names.some((built) => withUnderscores(built.replace(/\$\{?PACKAGE_NAME\}?/, () => name)) === module);
}

/** Those that were added to dkms, and then those that are only unpacked in /usr/src. The newest version comes first. */
function packages(tree: ModuleTree): DkmsPackage[] {
  const [state, sources] = [tree.root.path('/var/lib/dkms'), tree.root.path('/usr/src')];
  const newestFirst = (directory: string): string[] =>
    namesIn(tree, directory).sort((a, b) => b.localeCompare(a, 'en', { numeric: true }));
  const added = namesIn(tree, state).flatMap((name) =>
    newestFirst(`${state}/${name}`)
      .filter((version) => !version.startsWith('kernel-'))
      .map((version) => ({ name, version, file: `${state}/${name}/${version}/source/dkms.conf` })),
  );
  const unpacked = newestFirst(sources).flatMap((directory) => {
    const file = `${sources}/${directory}/dkms.conf`;
    const [name = ''] = assignedValues(textOf(tree, file, MIB), 'PACKAGE_NAME');
    return directory.startsWith(`${name}-`) ? [{ name, version: directory.slice(name.length + 1), file }] : [];
  });
  return [...added, ...unpacked];
}

export function dkmsCause(
  tree: ModuleTree,
  module: string,
): { detail: string; at: string; remedy: string } | undefined {
  const found = packages(tree).find((candidate) => buildsModule(tree, candidate, module));
  if (!found) return undefined;
  const { root, release } = tree;
  const label = `${found.name}/${found.version}`;
  const state = root.path(`/var/lib/dkms/${label}`);
  const install = ['dkms', 'install', label, '-k', release];
  const cause = (detail: string, remedy: string): ReturnType<typeof dkmsCause> => ({ detail, remedy, at: found.file });

  if (namesIn(tree, `${state}/${release}`).some((machine) => root.stat(`${state}/${release}/${machine}/module`))) {
    // dkms may still count it as installed, and would then do nothing.
    return cause(
      `dkms has built ${label} for this kernel, but the module is not installed.`,
      runCommand(...install, '--force'),
    );
  }
  if (!root.stat(`${tree.directory}/build`)) {
    const remedy = `Install the kernel headers for ${release}.\n${runCommand(...install)}`;
    return cause(`dkms has its source (${label}), but cannot build it because the kernel headers are missing.`, remedy);
  }
  // dkms moves the log away after a successful build.
  const log = `${state}/build/make.log`;
  if (
    textOf(tree, log, 64 * MIB)
      .split('\n', 1)[0]!
      .split(' ')
      .includes(release)
  ) {
    const remedy = `Read ${log}. A newer version of ${found.name} may be needed for this kernel.`;
    return cause(`dkms tried to build ${label} for this kernel, and the build did not finish.`, remedy);
  }
  return cause(`dkms has its source (${label}), but has not built it for this kernel.`, runCommand(...install));
}
