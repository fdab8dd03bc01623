// From a name to the modules that it stands for.
import type { Rule } from '../config/modprobe.js';
import { KmodError } from '../errors.js';
import { moduleNameOf, normalizeAlias } from '../formats/names.js';
import { absolutePath } from '../io/files.js';
import type { ModuleTree } from '../tree/tree.js';

/** What answered for a name. They are asked in this order, and `file` is a path given instead of a name. */
export type MatchSource =
  'config-alias' | 'module' | 'symbol' | 'command' | 'module-alias' | 'builtin' | 'builtin-alias' | 'file';

/** A module that a name stands for. */
export interface Match {
  name: string;
  source: MatchSource;
  /** The alias that it was found by. Its options apply too, and the blacklist stops it. */
  alias: string | null;
  /** Null if it is built in, or only a name. */
  path: string | null;
  builtin: boolean;
  /** The `alias`, `install` or `remove` rule that answered. */
  rule: Rule | null;
}

export function matchFor(tree: ModuleTree, name: string, source: MatchSource, found: Partial<Match> = {}): Match {
  const path = found.path ?? tree.module(name)?.path ?? null;
  // As in kmod, a module that is given by its file, such as a dependency, is not looked up in modules.builtin.
  const builtin = source === 'builtin-alias' || (found.path === undefined && tree.isBuiltin(name));
  return { name, source, alias: null, rule: null, ...found, path, builtin };
}

export function matchForFile(tree: ModuleTree, path: string): Match {
  return matchFor(tree, moduleNameOf(path), 'file', { path: absolutePath(path) });
}

/** All matches of the first source that has any, or none. */
export function resolve(tree: ModuleTree, given: string): Match[] {
  const name = normalizeAlias(given);
  if (name === undefined) return [];
  const { config } = tree;
  const aliased = (modules: string[], source: MatchSource): Match[] =>
    modules.map((module) => matchFor(tree, module, source, { alias: name }));
  const commandRule = (): Rule[] => [...config.install.named(name), ...config.remove.named(name)].slice(0, 1);

  const sources: (() => Match[])[] = [
    () =>
      config.alias.matching(name).map((rule) => matchFor(tree, rule.value, 'config-alias', { alias: rule.name, rule })),
    () => (tree.module(name) ? [matchFor(tree, name, 'module')] : []),
    () => (name.startsWith('symbol:') ? aliased(tree.index('symbols').get(name), 'symbol') : []),
    () => commandRule().map((rule) => matchFor(tree, name, 'command', { rule })),
    () => aliased(tree.index('alias').match(name), 'module-alias'),
    () => (tree.isBuiltin(name) ? [matchFor(tree, name, 'builtin')] : []),
    () => aliased(tree.index('builtin.alias').match(name), 'builtin-alias'),
  ];
  for (const source of sources) {
    const matches = source();
    if (matches.length > 0) return matches;
  }
  return [];
}

export function resolveOrFail(tree: ModuleTree, name: string): Match[] {
  const matches = resolve(tree, name);
  if (matches.length > 0) return matches;
  throw new KmodError('KMOD_NOT_FOUND', `Module ${name} not found in directory ${tree.directory}`);
}
