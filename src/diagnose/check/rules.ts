// Rules of modprobe.d that are well formed, but do not do what they seem to.
import type { Rule } from '../../config/modprobe.js';
import { isGlob } from '../../formats/glob.js';
import { excerpt } from '../../formats/text.js';
import { configuredRules } from '../../tree/effective-config.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, note, warning } from '../finding.js';
import { defeatedInstall, isBlocker, KEEP_BUILTIN_OUT, keepOutRemedy } from '../findings/blacklist.js';
import { isOverlong } from '../findings/options-syntax.js';
import { builtinOptions, givenOptions, trailingComment } from '../findings/parameters.js';
import { changeLine, REMOVE_LINE, removeLine } from '../remedies.js';
import { placeOf } from '../wording.js';
import { AliasChecker, isOffAlias } from './alias-rules.js';
import { splitComment } from './directives.js';
import { extraWords } from './extra-words.js';
import type { Names } from './names.js';
import { nameFindings, quoteRule } from './rule-names.js';
import { listFindings, shadowedSoftdep } from './softdep-rules.js';

class RuleChecker {
  private readonly tree: ModuleTree;
  private readonly aliases: AliasChecker;
  private readonly lineTexts: Map<string, string>;
  private readonly seenGenerated = new Set<string>();

  constructor(private readonly names: Names) {
    this.tree = names.tree;
    this.aliases = new AliasChecker(names);
    this.lineTexts = new Map(this.tree.config.lines.map((line) => [placeOf(line), line.text]));
  }

  /** depmod writes these from the modules, so the administrator cannot change them. */
  private readonly isGenerated = ({ file }: Rule): boolean => file.startsWith(`${this.tree.directory}/modules.`);

  check(rule: Rule): Finding[] {
    const { names } = this;
    if (this.isGenerated(rule)) return this.replacedOwnSoftdep(rule);
    if (isOverlong(rule)) {
      const message = `these options are ${rule.value.length} characters long, and were not checked`;
      return [
        warning('options-syntax', message, {
          module: excerpt(rule.name),
          at: rule,
          remedy: `${REMOVE_LINE}\nOr shorten it.`,
        }),
      ];
    }
    const extra = extraWords(names, rule, this.lineTexts.get(placeOf(rule))!);
    if (extra.length > 0) return extra;
    const ofName = rule.kind === 'alias' ? this.aliases.check(rule) : nameFindings(names, rule);
    const ofList = rule.kind === 'softdep' || rule.kind === 'weakdep' ? listFindings(names, rule) : [];
    return [
      this.trailingComment(rule),
      ofName,
      ofList,
      this.shadowed(rule),
      this.defeated(rule),
      this.builtin(rule),
    ].flat();
  }

  private trailingComment(rule: Rule): Finding[] {
    return trailingComment(rule).map((finding) => {
      const [options, comment] = splitComment(` ${rule.value}`);
      if (comment === undefined) return finding;
      return {
        ...finding,
        remedy: changeLine([comment, ...(options === '' ? [] : [`options ${rule.name} ${options}`])]),
      };
    });
  }

  /** Of a module's own softdeps only the first is ever used, so only that one can be lost. */
  private replacedOwnSoftdep(rule: Rule): Finding[] {
    if (rule.kind !== 'softdep' || this.seenGenerated.has(rule.name)) return [];
    this.seenGenerated.add(rule.name);
    return this.shadowed(rule);
  }

  private shadowed(rule: Rule): Finding[] {
    const { kind, name } = rule;
    if (kind !== 'softdep' && kind !== 'install' && kind !== 'remove') return [];
    const first = isGlob(name) ? this.names.firstRule(kind, name) : this.tree.config[kind].first(name);
    if (!first || first === rule || first.value.trim() === rule.value.trim()) return [];
    if (kind === 'softdep') return shadowedSoftdep(this.names, rule, first, this.isGenerated);
    if (isBlocker(first) && isBlocker(rule)) return [];

    const message = `${quoteRule(rule)} never applies, because only the first ${kind} rule of a module is used (${placeOf(first)})`;
    const details = { module: excerpt(name), at: rule };
    if (kind === 'install' && isBlocker(rule) && this.tree.module(name))
      return [error('rule-never-applies', message, { ...details, remedy: keepOutRemedy(this.tree, name) })];
    const remedy = `${first.name === name ? removeLine(first) : REMOVE_LINE}\nOr put both commands into the first rule.`;
    return [warning('rule-never-applies', message, { ...details, remedy })];
  }

  private defeated(rule: Rule): Finding[] {
    const { tree, names } = this;
    if (rule.kind !== 'install' || names.firstRule('install', rule.name) !== rule) return [];
    return names
      .matchedBy(rule)
      .filter((module) => tree.config.install.first(module) === rule)
      .flatMap((module) => defeatedInstall(tree, module, rule));
  }

  private builtin(rule: Rule): Finding[] {
    const { tree } = this;
    const { kind, name: module } = rule;
    if (kind === 'options') {
      const isBuiltin =
        tree.isBuiltin(module) || (this.names.resolve(module).length === 0 && tree.builtinFields(module));
      return isBuiltin ? builtinOptions(tree, module, givenOptions([rule])) : [];
    }
    if (!tree.isBuiltin(module)) return [];
    const message = `${module} is built in, so this rule has no effect`;
    if (kind === 'blacklist' || isOffAlias(rule) || (kind === 'install' && isBlocker(rule)))
      return [warning('blacklist-builtin', message, { module, at: rule, remedy: KEEP_BUILTIN_OUT })];
    if (kind !== 'softdep' && kind !== 'install') return [];
    // Distributions ship install rules for modules that some of their kernels have built in.
    const remedy = `${REMOVE_LINE}\nOr keep it, if it is meant for another kernel.`;
    return [(kind === 'softdep' ? warning : note)('rule-never-applies', message, { module, at: rule, remedy })];
  }
}

export function ruleFindings(names: Names): Finding[] {
  const { tree } = names;
  const checker = new RuleChecker(names);
  return configuredRules(tree)
    .filter(({ file }) => file !== tree.config.commandLine.file)
    .flatMap((rule) => checker.check(rule));
}
