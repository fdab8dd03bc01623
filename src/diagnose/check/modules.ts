// The tree itself: whether its indexes are true, and whether its modules can load.
import type { DepmodConfig } from '../../config/depmod.js';
import { chooseAmongTwins, findCandidates } from '../../depmod/choose.js';
import { moduleNameOf, normalizeAlias } from '../../formats/names.js';
import { isAsciiText } from '../../formats/text.js';
import { readIdentity } from '../../kernel/rules/identity.js';
import { type Export, exportsOf, judgeLoad, type LoaderState } from '../../kernel/rules/loader.js';
import { readBatch } from '../../module/batch.js';
import { fieldValues } from '../../module/fields.js';
import type { Linkage } from '../../module/linkage.js';
import type { IndexedModule, ModuleTree } from '../../tree/tree.js';
import { policyFor, presumedExport } from '../assumptions.js';
import { error, type Finding, warning } from '../finding.js';
import { givenOptions, idleOptions, parameterFindings } from '../findings/parameters.js';
import { damagedModule, refusalFindings } from '../findings/refusals.js';
import { listOf } from '../wording.js';

interface Examined extends IndexedModule {
  linkage: Linkage;
}

function stale(tree: ModuleTree, message: string, make: typeof error = error): Finding {
  return make('index-stale', message, { at: tree.index('dep').path, remedy: `Run: depmod ${tree.release}` });
}

/** Compares the index with the files that depmod would choose now. */
function staleFiles(tree: ModuleTree, indexed: IndexedModule[], config: DepmodConfig): Finding[] {
  const findings: Finding[] = [];
  const report = ({ message }: { message: string }): void =>
    void findings.push(warning('file-unreadable', message, { at: tree.directory, remedy: 'Mend it, or remove it.' }));
  const chosen = new Map(
    chooseAmongTwins(findCandidates(tree.location, config, report), config).map((file) => [file.name, file]),
  );
  const listed = new Map(indexed.map(({ name, path }) => [name, path]));
  const indexTime = tree.root.stat(tree.index('dep').path)?.mtimeMs ?? 0;
  const names = (modules: { name: string }[]): string => listOf(modules.map(({ name }) => name));

  const added = [...chosen.values()].filter(({ name }) => !listed.has(name) && isAsciiText(name));
  const gone = indexed.filter(({ path }) => !tree.root.stat(path));
  const others = indexed.filter(({ path }) => tree.root.stat(path));
  const outranked = others.filter(({ name, path }) => chosen.has(name) && chosen.get(name)!.path !== path);
  const newer = others.filter(({ path }) => tree.root.stat(path)!.mtimeMs > indexTime);
  if (added.length > 0) findings.push(stale(tree, `on disk but not indexed: ${names(added)}`));
  if (gone.length > 0) findings.push(stale(tree, `indexed but not on disk: ${names(gone)}`));
  if (outranked.length > 0)
    findings.push(stale(tree, `depmod would now choose another file for ${names(outranked)}`, warning));
  if (newer.length > 0) findings.push(stale(tree, `newer than the index: ${names(newer)}`, warning));
  return findings;
}

/** Dates can lie after a copy, so what the modules hold is compared too. */
function staleContents(tree: ModuleTree, modules: Examined[], exporters: Map<string, Export[]>): Finding[] {
  const indexedAliases = new Set(
    tree
      .index('alias')
      .entries()
      .map(([alias, module]) => `${module} ${alias}`),
  );
  const changed = modules.filter(({ name, dependencies, linkage }) => {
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

/** Judges the module as if all that it could need were loaded. */
function loadFindings(
  tree: ModuleTree,
  { name, path, linkage }: Examined,
  kernel: LoaderState,
  exporters: Map<string, Export[]>,
): Finding[] {
  const own = new Set(linkage.exports.map((symbol) => symbol.name));
  const findExport = (symbol: string): Export | undefined => {
    // Modules that are never loaded together may export the same name.
    const offers = own.has(symbol) ? [] : (exporters.get(symbol) ?? []);
    return offers.find(({ crc }) => crc === linkage.versions?.get(symbol)) ?? offers[0] ?? kernel.findExport(symbol);
  };
  const rules = tree.config.options.named(name);
  const options = givenOptions(rules);
  const { refusals } = judgeLoad(
    linkage,
    { ...kernel, findExport },
    { options: rules.map(({ value }) => value).join(' ') },
  );
  return [
    ...refusalFindings(tree, linkage, path, refusals).slice(0, 1),
    ...parameterFindings(linkage, refusals, options),
    ...idleOptions(linkage, options),
  ];
}

export async function moduleFindings(
  tree: ModuleTree,
  config: DepmodConfig,
  onProgress?: (fraction: number) => void,
): Promise<Finding[]> {
  if (!tree.index('dep').exists) return [stale(tree, `${tree.release} has no index`)];
  const indexed = tree.modules();
  const findings = staleFiles(tree, indexed, config);

  const present = indexed.filter(({ path }) => tree.root.stat(path));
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
    for (const [symbol, found] of exportsOf(linkage))
      exporters.set(symbol, [...(exporters.get(symbol) ?? []), { ...found, owner: name }]);
  }

  // What the administrator has forbidden is no fault of a module's.
  const { signatureEnforcedBy, lockdownBy } = policyFor(tree);
  const { build, ownExport } = await readIdentity(tree);
  const readable = new Set(modules.map(({ name }) => name));
  const findExport = (symbol: string): Export | undefined =>
    presumedExport(tree, symbol, (name) => !readable.has(name)) ?? ownExport(symbol);
  const kernel: LoaderState = {
    build,
    policy: { signatureEnforcedBy, lockdownBy },
    isLoaded: () => false,
    findExport,
  };
  return [
    ...findings,
    ...staleContents(tree, modules, exporters),
    ...modules.flatMap((module) => loadFindings(tree, module, kernel, exporters)),
  ];
}
