import type { Rule, RuleKind } from '../config/modprobe.js';
import { withUnderscores } from '../formats/names.js';
import type { ModuleTree } from './tree.js';

/** The rules and aliases that apply to a tree, as `modprobe -c` prints it. */
export interface EffectiveConfig {
  /** By kind, and within a kind in the order read. */
  rules: Rule[];
  /** The modules' own aliases. */
  aliases: { alias: string; module: string }[];
  symbols: { symbol: string; module: string }[];
}

const KINDS: RuleKind[] = ['blacklist', 'install', 'remove', 'alias', 'options', 'softdep', 'weakdep'];

export function configuredRules(tree: ModuleTree): Rule[] {
  return KINDS.flatMap((kind) => tree.config[kind].rules);
}

export function effectiveConfig(tree: ModuleTree): EffectiveConfig {
  const [aliases, symbols] = [tree.index('alias').entries(), tree.index('symbols').entries()];
  return {
    rules: configuredRules(tree),
    aliases: aliases.map(([alias, module]) => ({ alias, module })),
    symbols: symbols.map(([key, module]) => ({ symbol: key.slice('symbol:'.length), module })),
  };
}

export function isBlacklisted(tree: ModuleTree, module: string): boolean {
  return tree.config.blacklist.named(withUnderscores(module)).length > 0;
}
