// Rules that are well formed, and do not do what they seem to.
import type { Origin } from '../../config/lines.js';
import { type Rule, ruleText, softdepWords } from '../../config/modprobe.js';
import type { BootEntry } from '../../config/modules-load.js';
import { isGlob } from '../../formats/glob.js';
import { moduleNameOf, withUnderscores } from '../../formats/names.js';
import { constantStatus } from '../../kernel/shell.js';
import { resolve } from '../../probe/resolve.js';
import { configuredRules } from '../../tree/effective-config.js';
import type { ModuleTree } from '../../tree/tree.js';
import { defeatedInstall, KEEP_BUILTIN_OUT } from '../findings/blacklist.js';
import { type Finding, note, warning } from '../finding.js';
import { builtinOptions, givenOptions, trailingComment } from '../findings/parameters.js';
import { nearest } from '../suggestions.js';
import { listOf, placeOf } from '../wording.js';

/** Finding the nearest name walks all names, so a file of nothing but unknown ones gets only so many. */
const MAX_SUGGESTIONS = 200;

class RuleChecker {
  private readonly names: Set<string>;
  private suggestionsLeft = MAX_SUGGESTIONS;

  constructor(private readonly tree: ModuleTree) {
    this.names = new Set(tree.names());
  }

  /** depmod writes these from the modules, so they are not the user's to mend. */
  isGenerated({ file }: Rule): boolean {
    return file.startsWith(`${this.tree.directory}/modules.`);
  }

  unknownModule(module: string, at: Origin, isLikelyFault: boolean): Finding {
    const suggestion = this.suggestionsLeft-- > 0 ? nearest(moduleNameOf(module), this.names) : undefined;
    const remedy = suggestion ? `Did you mean ${suggestion}?` : 'Remove it, unless it is meant for another kernel.';
    return (isLikelyFault || suggestion ? warning : note)(
      'unknown-module',
      `${this.tree.release} has no module ${module}`,
      { module, at, remedy },
    );
  }

  unknownModules(rule: Rule): Finding[] {
    const { tree, names } = this;
    const { kind, name, value } = rule;
    if (kind === 'alias')
      return names.has(value) || ['off', 'null'].includes(value) || tree.config.install.named(value)[0]
        ? []
        : [this.unknownModule(value, rule, false)];
    // An install rule may give a name to a command, and options may be an alias's.
    const namesItself = (kind === 'install' || kind === 'remove') && constantStatus(value) === undefined;
    const isAlias =
      kind !== 'blacklist' && resolve(tree, name).some(({ source }) => source !== 'command' || kind === 'options');
    const subject =
      names.has(name) || isGlob(name) || namesItself || isAlias
        ? []
        : [this.unknownModule(name, rule, kind === 'options')];
    const listed = kind === 'softdep' ? softdepWords(rule).filter(({ when }) => when) : [];
    return [
      ...subject,
      ...listed
        .filter((word) => resolve(tree, word.name).length === 0)
        .map((word) => this.unknownModule(word.name, rule, false)),
    ];
  }

  shadowed(rule: Rule): Finding[] {
    const { kind, name } = rule;
    if (kind !== 'softdep' && kind !== 'install' && kind !== 'remove') return [];
    const first = this.tree.config[kind].first(name);
    if (!first || first === rule || first.value.trim() === rule.value.trim()) return [];
    if (this.isGenerated(first) && this.isGenerated(rule)) return [];
    const message = `'${ruleText(rule)}' never applies, because only the first ${kind} for a module does (${placeOf(first)})`;
    return [
      warning('rule-never-applies', message, { module: name, at: rule, remedy: 'Put all of it into the first rule.' }),
    ];
  }

  ignoredWords(rule: Rule): Finding[] {
    const ignored = rule.kind === 'softdep' ? softdepWords(rule).filter(({ when }) => !when) : [];
    if (ignored.length === 0) return [];
    const hasGluedBlank = /^[ \t](pre|post):$/.test(ignored[0]!.name);
    const [message, remedy] = hasGluedBlank
      ? [`after exactly two blanks, kmod does not see '${ignored[0]!.name.trim()}'`, 'Use one space.']
      : [
          `${listOf(ignored.map(({ name }) => name))} is ignored, since no pre: or post: comes before it`,
          'Add pre: or post:.',
        ];
    return [warning('softdep-words-ignored', message, { module: rule.name, at: rule, remedy })];
  }

  defeatedInstall(rule: Rule): Finding[] {
    if (rule.kind !== 'install') return [];
    const modules = isGlob(rule.name)
      ? [...this.names].filter((name) => this.tree.config.install.first(name) === rule)
      : [rule.name];
    return modules.flatMap((module) => defeatedInstall(this.tree, module, rule));
  }

  builtin(rule: Rule): Finding[] {
    const { kind, name: module } = rule;
    if (!this.tree.isBuiltin(module)) return [];
    if (kind === 'options') return builtinOptions(this.tree, module, givenOptions([rule]));
    const remedy = KEEP_BUILTIN_OUT;
    const blocks = kind === 'blacklist' || (kind === 'install' && constantStatus(rule.value) !== undefined);
    return blocks
      ? [warning('blacklist-builtin', `${module} is built in, so this rule does nothing`, { module, at: rule, remedy })]
      : [];
  }

  /** Most words with a dot on the command line are not about modules at all, so little can be said of them. */
  commandLine(rule: Rule): Finding[] {
    if (rule.kind !== 'blacklist' || !rule.name.includes('-')) return [];
    const remedy = `Write ${withUnderscores(rule.name)}.`;
    return [
      warning('blacklist-spelling', `modprobe.blacklist= takes names with '_' only, so ${rule.name} matches nothing`, {
        at: rule,
        remedy,
      }),
    ];
  }

  check(rule: Rule): Finding[] {
    if (rule.file === this.tree.config.commandLine.file) return this.commandLine(rule);
    if (this.isGenerated(rule)) return this.shadowed(rule);
    const unknown = this.tree.index('dep').exists ? this.unknownModules(rule) : [];
    return [
      trailingComment(rule),
      unknown,
      this.shadowed(rule),
      this.ignoredWords(rule),
      this.defeatedInstall(rule),
      this.builtin(rule),
    ].flat();
  }
}

export function ruleFindings(tree: ModuleTree, bootList: BootEntry[]): Finding[] {
  const checker = new RuleChecker(tree);
  const unlisted = tree.index('dep').exists ? bootList.filter(({ name }) => resolve(tree, name).length === 0) : [];
  return [
    ...configuredRules(tree).flatMap((rule) => checker.check(rule)),
    ...unlisted.map((entry) => checker.unknownModule(entry.name, entry, true)),
  ];
}
