// All that an initramfs must hold for some modules to work.
import { listedNames } from '../config/modprobe.js';
import { KmodError } from '../errors.js';
import { compareText } from '../formats/text.js';
import { readBatch } from '../module/batch.js';
import { fieldValues } from '../module/fields.js';
import type { ModuleTree } from '../tree/tree.js';
import { type Match, matchFor, resolve } from './resolve.js';

export interface ClosureModule {
  name: string;
  /** Null if it is built in. */
  path: string | null;
  firmware: string[];
}

export interface ClosureEdge {
  from: string;
  to: string;
  kind: 'dependency' | 'softdep' | 'weakdep';
}

export interface Closure {
  /** By name. */
  modules: ClosureModule[];
  /** The modules' files, sorted. */
  files: string[];
  /** Names relative to the firmware directory, sorted, whether or not they are installed. */
  firmware: string[];
  /** Dependencies that follow from others are left out. */
  edges: ClosureEdge[];
  /** The given names that stand for no module. */
  missing: string[];
}

function directDependencies(tree: ModuleTree, name: string): string[] {
  const all = tree.dependenciesOf(name);
  const indirect = new Set(all.flatMap((dependency) => tree.dependenciesOf(dependency)));
  return all.filter((dependency) => !indirect.has(dependency));
}

function modulesFor(tree: ModuleTree, name: string): Match[] {
  return resolve(tree, name).filter(({ path, builtin }) => path !== null || builtin);
}

/** Every rule counts, not only the first as in a load: the kernel may ask for any of these once the module runs. */
function neighbours(tree: ModuleTree, name: string): [Match, ClosureEdge['kind']][] {
  const listed = (['softdep', 'weakdep'] as const).flatMap((kind) =>
    tree.config[kind]
      .matching(name)
      .flatMap((rule) => listedNames(rule.value))
      .flatMap((word) => modulesFor(tree, word.trim()))
      .map((match): [Match, typeof kind] => [match, kind]),
  );
  return [
    ...directDependencies(tree, name).map((other): [Match, 'dependency'] => [
      matchFor(tree, other, 'module'),
      'dependency',
    ]),
    ...listed,
  ];
}

async function withFirmware(tree: ModuleTree, matches: Match[]): Promise<ClosureModule[]> {
  const files = matches.flatMap(({ path }) => (path === null ? [] : [tree.root.locate(path)]));
  const summaries = (await readBatch('summary', files)).values();
  return matches.map(({ name, path }) => {
    const summary = path === null ? { fields: tree.builtinFields(name) ?? [] } : summaries.next().value!;
    if ('error' in summary) throw new KmodError('KMOD_IO', summary.error, { path: path! });
    return { name, path, firmware: [...new Set(fieldValues(summary.fields, 'firmware'))] };
  });
}

/** The modules that these names stand for, with all their dependencies, softdeps, weakdeps and firmware. */
export async function closure(tree: ModuleTree, names: readonly string[]): Promise<Closure> {
  const roots = names.map((name) => modulesFor(tree, name));
  const found = new Map(roots.flat().map((match) => [match.name, match]));
  const edges = new Map<string, ClosureEdge>();
  // A Map's iterator also gives what is added on the way.
  for (const from of found.keys()) {
    for (const [match, kind] of neighbours(tree, from)) {
      if (!found.has(match.name)) found.set(match.name, match);
      edges.set(`${from} ${match.name} ${kind}`, { from, to: match.name, kind });
    }
  }
  const modules = await withFirmware(
    tree,
    [...found.values()].sort((a, b) => compareText(a.name, b.name)),
  );
  return {
    modules,
    files: modules.flatMap(({ path }) => path ?? []).sort(),
    firmware: [...new Set(modules.flatMap(({ firmware }) => firmware))].sort(),
    edges: [...edges.values()],
    missing: names.filter((_, position) => roots[position]!.length === 0),
  };
}
