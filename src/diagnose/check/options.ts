// The options that the configuration gives to each module, judged against the module's own parameters.
import type { Rule } from '../../config/modprobe.js';
import type { BootEntry } from '../../config/modules-load.js';
import type { Refusal } from '../../kernel/rules/loader.js';
import type { Linkage } from '../../module/linkage.js';
import type { Finding } from '../finding.js';
import { isOverlong, optionFindings } from '../findings/options-syntax.js';
import { givenOptions } from '../findings/parameters.js';
import { addTo } from '../grouping.js';
import type { Names } from './names.js';

/** What the loader refuses when it is given the module with these options. */
type Judge = (options: string) => Refusal[];

export class OptionChecker {
  /** For each module, the rules that apply only on one way of loading it: through an alias, or from a boot list. */
  private readonly occasional = new Map<string, Rule[]>();
  private readonly bootRules = new Set<Rule>();

  constructor(
    private readonly names: Names,
    bootEntries: readonly BootEntry[],
  ) {
    const { config } = names.tree;
    for (const rule of config.options.rules) {
      // An alias of several modules gives the options to all, and each is expected to ignore those of the others.
      const targets = rule.file === config.commandLine.file ? [] : names.aliasTargets(rule.name);
      if (targets.length === 1) addTo(this.occasional, targets[0]!, rule);
    }
    for (const { name, parameters, file, line } of bootEntries) {
      const matches = parameters.length > 0 ? names.resolve(name) : [];
      if (matches.length !== 1) continue;
      const rule: Rule = { kind: 'options', name, value: parameters.join(' '), file, line };
      this.bootRules.add(rule);
      addTo(this.occasional, matches[0]!.name, rule);
    }
  }

  private judgeRules(linkage: Linkage, rules: Rule[], judge: Judge): Finding[] {
    if (rules.length === 0) return [];
    const refusals = judge(rules.map(({ value }) => value).join(' '));
    const inModprobeD = rules.filter((rule) => !this.bootRules.has(rule));
    return optionFindings(this.names.tree, linkage, refusals, givenOptions(rules), inModprobeD);
  }

  findings(module: string, linkage: Linkage, judge: Judge): Finding[] {
    const groups = [
      this.names.tree.config.options.named(module),
      ...(this.occasional.get(module) ?? []).map((rule) => [rule]),
    ];
    return groups.flatMap((rules) =>
      this.judgeRules(
        linkage,
        rules.filter((rule) => !isOverlong(rule)),
        judge,
      ),
    );
  }
}
