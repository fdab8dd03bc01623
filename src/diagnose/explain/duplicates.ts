// Other files with the same module name.
import { readDepmodConfig } from '../../config/depmod.js';
import { chooseAmongDuplicates } from '../../depmod/choose.js';
import type { Match } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, note, warning } from '../finding.js';
import { filesNamed } from '../findings/not-found.js';
import { addLines, baseName, runCommand, runDepmod } from '../remedies.js';
import { listOf } from '../wording.js';

/** How to make modprobe load this file, and not the others of its name. */
function preferRemedy(tree: ModuleTree, module: string, path: string): string {
  const { root, directory, release } = tree;
  const isInTree = path.startsWith(`${directory}/`);
  const place = isInTree ? path : `${directory}/updates/${baseName(path)}`;
  const candidates = [...new Set([...filesNamed(tree, module), place])].map((file) => ({
    name: module,
    path: file,
    file,
    listedPath: file.slice(directory.length + 1),
  }));
  const wins = chooseAmongDuplicates(candidates, readDepmodConfig(root, release))[0]!.path === place;
  const folder = place.slice(directory.length + 1, place.lastIndexOf('/'));
  const override = `override ${baseName(place).split('.')[0]} * ${folder}`;
  return [
    ...(isInTree ? [] : [runCommand('install', '-D', '-m', '644', path, place)]),
    ...(wins ? [] : [addLines(root.path(`/etc/depmod.d/zz-${module}.conf`), [override])]),
    runDepmod(tree),
  ].join('\n');
}

export function sameNamedFiles(tree: ModuleTree, { name: module, path, source }: Match): Finding[] {
  const winner = tree.module(module)?.path;
  if (path === null || winner === undefined) return [];
  const isOther = (file: string): boolean => tree.root.identity(file) !== tree.root.identity(winner);
  if (source === 'file') {
    if (!isOther(path)) return [];
    const remedy = `To make modprobe load this file:\n${preferRemedy(tree, module, path)}`;
    return [
      warning('same-named-file', `modprobe ${module} loads ${winner}, not this file`, { module, at: path, remedy }),
    ];
  }
  const losers = filesNamed(tree, module).filter(isOther);
  if (losers.length === 0) return [];
  const remedy = `To use ${losers[0]} instead:\n${preferRemedy(tree, module, losers[0]!)}`;
  return [
    note('same-named-file', `modprobe loads this file, and not ${listOf(losers)}`, { module, at: winner, remedy }),
  ];
}
