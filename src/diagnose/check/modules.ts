// Whether the indexed modules can load, and whether the indexes match their contents.
import { moduleNameOf, normalizeAlias } from '../../formats/names.js';
import { isAsciiText } from '../../formats/text.js';
import { readIdentity } from '../../kernel/rules/identity.js';
import { type Export, exportsOf, judgeLoad, type LoaderState, type Refusal } from '../../kernel/rules/loader.js';
import type { KernelTraits } from '../../kernel/rules/traits.js';
import { readBatch } from '../../module/batch.js';
import { fieldValues } from '../../module/fields.js';
import type { Linkage } from '../../module/linkage.js';
import type { IndexedModule, ModuleTree } from '../../tree/tree.js';
import { policyFor, presumedExport } from '../assumptions.js';
import type { Finding } from '../finding.js';
import { addTo } from '../grouping.js';
import { packingFindings } from '../findings/packing.js';
import { damagedModule, refusalFindings } from '../findings/refusals.js';
import { listOf } from '../wording.js';
import { missingDependencies } from './dependencies.js';
import { stale } from './indexes.js';
import type { Names } from './names.js';
import type { OptionChecker } from './options.js';

interface Examined extends IndexedModule {
  linkage: Linkage;
}

type JudgingKernel = LoaderState & { traits: KernelTraits };

/** Dates are unreliable after a copy, so the contents of the modules are compared with the indexes too. */
function staleContents(tree: ModuleTree, modules: Examined[], exporters: Map<string, Export[]>): Finding[] {
  const indexedAliases = new Set(
    tree
      .index('alias')
      .entries()
      .map(([alias, module]) => `${module} ${alias}`),
  );
  const changed = modules.filter(({ name, dependencies, linkage }) => {
    // depmod cannot read a file that was signed after compression, so running it again would not help.
    if (linkage.packing?.lateSignatureAt !== undefined) return false;
    const needed = new Set([name, linkage.name, ...dependencies.map(moduleNameOf)]);
    const aliases = fieldValues(linkage.fields, 'alias').flatMap((alias) => normalizeAlias(alias) ?? []);
    return (
      aliases.some((alias) => isAsciiText(alias) && !indexedAliases.has(`${name} ${alias}`)) ||
      linkage.imports.some((symbol) => exporters.get(symbol.name)?.every(({ owner }) => !needed.has(owner!)))
    );
  });
  return changed.length === 0
    ? []
    : [stale(tree, `the index lacks aliases or dependencies of ${listOf(changed.map(({ name }) => name))}`)];
}

/** Judges the module as if every module that it could need were loaded. */
function loadFindings(
  tree: ModuleTree,
  { name, path, linkage }: Examined,
  kernel: JudgingKernel,
  exporters: Map<string, Export[]>,
  options: OptionChecker,
): Finding[] {
  const own = new Set(linkage.exports.map((symbol) => symbol.name));
  const findExport = (symbol: string): Export | undefined => {
    // Modules that are never loaded together may export the same name.
    const offers = own.has(symbol) ? [] : (exporters.get(symbol) ?? []);
    return offers.find(({ crc }) => crc === linkage.versions?.get(symbol)) ?? offers[0] ?? kernel.findExport(symbol);
  };
  const judge = (given: string): Refusal[] =>
    judgeLoad(linkage, { ...kernel, findExport }, { options: given }).refusals;
  const refusals = judge('');
  return [
    ...refusalFindings(tree, linkage, path, refusals).slice(0, 1),
    ...packingFindings(linkage, path, kernel.traits, refusals),
    ...options.findings(name, linkage, judge),
  ];
}

export async function moduleFindings(
  names: Names,
  options: OptionChecker,
  onProgress?: (fraction: number) => void,
): Promise<Finding[]> {
  const { tree } = names;
  const findings: Finding[] = [];
  const present = tree.modules().filter(({ path }) => tree.root.stat(path));
  const results = await readBatch(
    'linkage',
    present.map(({ path }) => tree.root.locate(path)),
    onProgress,
  );
  const modules = present.flatMap((module, position): Examined[] => {
    const linkage = results[position]!;
    if (!('error' in linkage)) return [{ ...module, linkage }];
    findings.push(damagedModule(module.name, module.path, linkage.error));
    return [];
  });
  const exporters = new Map<string, Export[]>();
  for (const { name, linkage } of modules) {
    for (const [symbol, found] of exportsOf(linkage)) addTo(exporters, symbol, { ...found, owner: name });
  }

  // A load that the administrator has forbidden on purpose is not a fault of the module.
  const { signatureEnforcedBy, lockdownBy } = policyFor(tree);
  const { build, traits, ownExport, exportsAreKnown } = await readIdentity(tree);
  const readable = new Set(modules.map(({ name }) => name));
  const findExport = (symbol: string): Export | undefined =>
    presumedExport(tree, symbol, (name) => !readable.has(name)) ?? ownExport(symbol);
  const kernel: JudgingKernel = {
    build,
    traits,
    policy: { signatureEnforcedBy, lockdownBy },
    isLoaded: () => false,
    findExport,
  };
  const innerNames = new Map(modules.map(({ name, linkage }) => [name, linkage.name]));
  const exporterOf = (symbol: string): string | undefined => innerNames.get(exporters.get(symbol)?.[0]?.owner ?? '');
  const ofLoads = modules.flatMap((module) => loadFindings(tree, module, kernel, exporters, options));
  // With a list of the kernel's exports, the missing symbols are known exactly, and only their source needs to be named.
  const lacksSymbols = new Set(ofLoads.filter(({ code }) => code === 'unknown-symbol').map(({ file }) => file));
  const isSuspect = ({ path }: { path: string }): boolean => !exportsAreKnown || lacksSymbols.has(path);
  return [
    ...findings,
    ...staleContents(tree, modules, exporters),
    ...missingDependencies(names, modules, isSuspect, exporterOf),
    ...ofLoads,
  ];
}
