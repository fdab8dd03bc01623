// Alias rules that lead nowhere, hide a module, or do not switch one off.
import type { Rule } from '../../config/modprobe.js';
import { isGlob } from '../../formats/glob.js';
import { moduleNameOf } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { type Finding, warning } from '../finding.js';
import { isBlockedByInstall, keepOutRemedy } from '../findings/blacklist.js';
import { changeLine, REMOVE_LINE, removeLine } from '../remedies.js';
import { listOf, placeOf } from '../wording.js';
import type { Names } from './names.js';
import { quoteRule, rewriteFor } from './rule-names.js';

/** modprobe has no special case for these targets. They work only because no module has such a name. */
export function isOffAlias({ kind, value }: Rule): boolean {
  return kind === 'alias' && /^(off|null|none|no|false|disabled?|\/dev\/null|\/bin\/(true|false))$/.test(value);
}

export class AliasChecker {
  /** For each name, the first rule that leads to a module. */
  private readonly loading = new Map<string, Rule>();
  private withOwnAliases: Set<string> | undefined;
  private firstUsers: Map<string, string> | undefined;

  constructor(private readonly names: Names) {
    for (const rule of names.tree.config.alias.rules.toReversed())
      if (names.modules.has(rule.value)) this.loading.set(rule.name, rule);
  }

  check(rule: Rule): Finding[] {
    if (isOffAlias(rule)) return this.switchedOff(rule);
    const { names } = this;
    const isValid = names.modules.has(rule.value) || names.tree.config.install.first(rule.value);
    return isValid ? this.hiding(rule) : this.badTarget(rule);
  }

  private switchedOff(rule: Rule): Finding[] {
    const { names } = this;
    const { tree } = names;
    const module = rule.name;
    const details = { module: excerpt(module), at: rule };
    const other = this.loading.get(module);
    if (other) {
      const message = `${quoteRule(rule)} has no effect, because ${quoteRule(other)} (${placeOf(other)}) applies too`;
      return [warning('rule-never-applies', message, { ...details, remedy: removeLine(other) })];
    }
    const misnamed = isGlob(module) ? undefined : names.misnamed(module);
    if (misnamed) {
      const message = `${quoteRule(rule)} has no effect, because ${misnamed.cause}`;
      return [warning('bad-module-name', message, { ...details, remedy: rewriteFor(rule, misnamed.meant) })];
    }

    if (!names.modules.has(module) || tree.isBuiltin(module)) return [];
    const otherWay = isBlockedByInstall(tree, module) ? undefined : this.otherWayToLoad(module);
    if (otherWay === undefined) return [];
    const message = `${quoteRule(rule)} only stops a load by name, and ${module} still loads ${otherWay}`;
    return [warning('alias-off-incomplete', message, { ...details, remedy: keepOutRemedy(tree, module) })];
  }

  /** With a blacklist rule next to the alias, the writer has done what is usual, and explain tells the rest. */
  private otherWayToLoad(module: string): string | undefined {
    const { tree } = this.names;
    if (this.names.firstRule('blacklist', module)) return undefined;
    this.withOwnAliases ??= new Set(
      tree
        .index('alias')
        .entries()
        .map(([, owner]) => owner),
    );
    if (this.withOwnAliases.has(module)) return 'when udev or the kernel asks for one of its aliases';
    this.firstUsers ??= new Map(
      tree
        .modules()
        .reverse()
        .flatMap(({ name, dependencies }) => dependencies.map((path) => [moduleNameOf(path), name])),
    );
    return this.firstUsers.has(module) ? `as a dependency of ${this.firstUsers.get(module)}` : undefined;
  }

  /** Alias rules are looked up before the names of modules. */
  private hiding(rule: Rule): Finding[] {
    const { names } = this;
    const hidden = names.matchedBy(rule).filter((module) => !names.modulesFor(module).has(module));
    if (hidden.length === 0) return [];
    const message = `${quoteRule(rule)} hides ${listOf(hidden)}: 'modprobe ${hidden[0]}' loads ${excerpt(rule.value)} instead`;
    const remedy = `${REMOVE_LINE}\nOr keep it, if the module is meant to be replaced.`;
    return [warning('alias-hides-module', message, { module: hidden[0], at: rule, remedy })];
  }

  private badTarget(rule: Rule): Finding[] {
    const { names } = this;
    const { name, value } = rule;
    const pointAt = (modules: string[]): string =>
      modules.length === 0 ? REMOVE_LINE : changeLine(modules.map((module) => `alias ${name} ${module}`));
    const details = { module: excerpt(value), at: rule };

    const misnamed = names.misnamed(value);
    const targets = names.aliasTargets(value);
    if (misnamed || targets.length > 0) {
      const cause = misnamed?.cause ?? `${excerpt(value)} is an alias too, and one alias cannot lead to another`;
      const remedy = pointAt(misnamed?.meant ?? targets);
      return [
        warning('alias-to-nothing', `${quoteRule(rule)} loads nothing, because ${cause}`, { ...details, remedy }),
      ];
    }
    if (!names.modules.has(name) || names.modulesFor(name).size > 0 || names.typoOf(value))
      return names.unknown(value, rule, (meant) => pointAt([meant]));
    const message = `${quoteRule(rule)} hides the module ${name}, and ${excerpt(value)} is not a module\nThe new name comes first in an alias rule, and the module second.`;
    return [
      warning('alias-hides-module', message, { module: name, at: rule, remedy: changeLine(`alias ${value} ${name}`) }),
    ];
  }
}
