// Resolving a name or alias to modules.
import type { Rule } from '../config/modprobe.js';
import { KmodError } from '../errors.js';
import { moduleNameOf, normalizeAlias } from '../formats/names.js';
import { absolutePath } from '../io/files.js';
import type { ModuleTree } from '../tree/tree.js';

/** Where a name was found. The sources are tried in this order, and `file` is a path given instead of a name. */
export type MatchSource =
  'config-alias' | 'module' | 'symbol' | 'command' | 'module-alias' | 'builtin' | 'builtin-alias' | 'file';

/** A module that a name resolves to. */
export interface Match {
  name: string;
  source: MatchSource;
  /** The alias that it was found by. Its options apply too, and so does the blacklist. */
  alias: string | null;
  /** Null if it is built in, or if no such module exists. */
  path: string | null;
  builtin: boolean;
  /** The `alias`, `install` or `remove` rule that matched. */
  rule: Rule | null;
}

export function matchFor(tree: ModuleTree, name: string, source: MatchSource, found: Partial<Match> = {}): Match {
  const path = found.path ?? tree.module(name)?.path ?? null;
  // As in kmod, a module that is given by its file, such as a dependency, is not looked up in modules.builtin.
  const builtin = source === 'builtin-alias' || (found.path === undefined && tree.isBuiltin(name));
  return { name, source, alias: found.alias ?? null, rule: found.rule ?? null, path, builtin };
}

export function matchForFile(tree: ModuleTree, path: string): Match {
  return matchFor(tree, moduleNameOf(path), 'file', { path: absolutePath(path) });
}

function aliased(tree: ModuleTree, alias: string, modules: string[], source: MatchSource): Match[] {
  return modules.map((module) => matchFor(tree, module, source, { alias }));
}

/** In the order that they are tried. */
const SOURCES: ((tree: ModuleTree, name: string) => Match[])[] = [
  (tree, name) =>
    tree.config.alias
      .matching(name)
      .map((rule) => matchFor(tree, rule.value, 'config-alias', { alias: rule.name, rule })),
  (tree, name) => (tree.module(name) ? [matchFor(tree, name, 'module')] : []),
  (tree, name) => (name.startsWith('symbol:') ? aliased(tree, name, tree.index('symbols').get(name), 'symbol') : []),
  (tree, name) => {
    const rule = tree.config.install.named(name)[0] ?? tree.config.remove.named(name)[0];
    return rule ? [matchFor(tree, name, 'command', { rule })] : [];
  },
  (tree, name) => aliased(tree, name, tree.index('alias').match(name), 'module-alias'),
  (tree, name) => (tree.isBuiltin(name) ? [matchFor(tree, name, 'builtin')] : []),
  (tree, name) => aliased(tree, name, tree.index('builtin.alias').match(name), 'builtin-alias'),
];

/** All matches from the first source that has any. Empty if no source has one. */
export function resolve(tree: ModuleTree, given: string): Match[] {
  const name = normalizeAlias(given);
  if (name === undefined) return [];
  for (const source of SOURCES) {
    const matches = source(tree, name);
    if (matches.length > 0) return matches;
  }
  return [];
}

export function resolveOrFail(tree: ModuleTree, name: string): Match[] {
  const matches = resolve(tree, name);
  if (matches.length > 0) return matches;
  throw new KmodError('KMOD_NOT_FOUND', `Module ${name} not found in directory ${tree.directory}`);
}
