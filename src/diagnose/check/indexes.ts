// Whether the indexes can be read, and whether they match the files on disk.
import type { DepmodConfig } from '../../config/depmod.js';
import { type Candidate, chooseAmongDuplicates } from '../../depmod/choose.js';
import { KmodError } from '../../errors.js';
import { isAsciiText } from '../../formats/text.js';
import type { IndexedModule, ModuleTree } from '../../tree/tree.js';
import { error, type Finding, warning } from '../finding.js';
import { runDepmod } from '../remedies.js';
import { listOf } from '../wording.js';

/** Reads every index to its end. */
export function damagedIndexes(tree: ModuleTree): Finding[] {
  const remedy = runDepmod(tree);
  return (['dep', 'alias', 'symbols', 'builtin', 'builtin.alias'] as const).flatMap((name) => {
    const index = tree.index(name);
    try {
      if (name === 'dep') tree.modules();
      else index.entries();
      const isMissing = !index.exists && !name.startsWith('builtin') && tree.index('dep').exists;
      return isMissing ? [error('index-damaged', 'the index is missing', { at: index.path, remedy })] : [];
    } catch (caught) {
      if (!(caught instanceof KmodError)) throw caught;
      return name === 'dep' || caught.path === index.path
        ? [error('index-damaged', caught.reason.replace(/[;.] run depmod.*/i, ''), { at: index.path, remedy })]
        : [];
    }
  });
}

export function stale(tree: ModuleTree, message: string, make: typeof error = error): Finding {
  return make('index-stale', message, { at: tree.index('dep').path, remedy: runDepmod(tree) });
}

/** Compares the index with the files that depmod would choose now. */
export function staleFiles(
  tree: ModuleTree,
  indexed: IndexedModule[],
  config: DepmodConfig,
  candidates: Candidate[],
): Finding[] {
  const chosen = new Map(chooseAmongDuplicates(candidates, config).map((file) => [file.name, file]));
  const listed = new Set(indexed.map(({ name }) => name));
  const indexTime = tree.root.stat(tree.index('dep').path)?.mtimeMs ?? 0;
  const dated = indexed.map((module) => ({ ...module, time: tree.root.stat(module.path)?.mtimeMs }));
  const now = Date.now();

  const added = [...chosen.values()].filter(({ name }) => !listed.has(name) && isAsciiText(name));
  const gone = dated.filter(({ time }) => time === undefined);
  const present = dated.filter(({ time }) => time !== undefined);
  const outranked = present.filter(({ name, path }) => chosen.has(name) && chosen.get(name)!.path !== path);
  // A date in the future shows a wrong clock, and running depmod would not change it.
  const newer = present.filter(({ time }) => time! > indexTime && time! <= now);
  const report = (modules: { name: string }[], message: string, make?: typeof error): Finding[] =>
    modules.length === 0 ? [] : [stale(tree, `${message} ${listOf(modules.map(({ name }) => name))}`, make)];
  return [
    ...report(added, 'these modules are on disk, but not in the index:'),
    ...report(gone, 'these modules are in the index, but not on disk:'),
    ...report(outranked, 'depmod would now choose another file for', warning),
    ...report(newer, 'these modules are newer than the index:', warning),
  ];
}
