// The options that the configuration gives to each module, judged against the module's own parameters.
import type { Rule } from '../../config/modprobe.js';
import type { BootEntry } from '../../config/modules-load.js';
import { excerpt } from '../../formats/text.js';
import type { Refusal } from '../../kernel/rules/loader.js';
import type { Linkage } from '../../module/linkage.js';
import { type Finding, warning } from '../finding.js';
import { addTo } from '../grouping.js';
import { givenOptions, idleOptions, parameterFindings } from '../findings/parameters.js';
import { changeLine } from '../remedies.js';
import { placeOf } from '../wording.js';
import type { Names } from './names.js';
import { isOverlong, repairOptions } from './options-syntax.js';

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

  /** One finding for a line with wrong syntax, in place of one for each word that the kernel would make of it. */
  private syntax(linkage: Linkage, rule: Rule, refused: Finding | undefined): Finding[] {
    if (rule.file === this.names.tree.config.commandLine.file || this.bootRules.has(rule)) return [];
    const repair = repairOptions(linkage.name, rule.value, (name) => linkage.parameters.has(name));
    if (!repair) return [];
    const remedy = changeLine(`options ${rule.name} ${repair.options}`);
    if (refused) return [{ ...refused, message: `${refused.message}, because ${repair.cause}`, remedy }];
    const message = `the kernel does not read '${excerpt(rule.value.trim())}' as it is meant, because ${repair.cause}`;
    return [warning('options-syntax', message, { module: linkage.name, at: rule, remedy })];
  }

  private judgeRules(linkage: Linkage, rules: Rule[], judge: Judge): Finding[] {
    if (rules.length === 0) return [];
    const options = givenOptions(rules);
    const refused = parameterFindings(linkage, judge(rules.map(({ value }) => value).join(' ')), options);
    const placeOfFinding = ({ file, line }: Finding): string => `${file}:${line}`;
    const refusedAt = new Map(refused.map((finding) => [placeOfFinding(finding), finding]));
    const syntax = rules.flatMap((rule) => this.syntax(linkage, rule, refusedAt.get(placeOf(rule))));
    const explained = new Set(syntax.map(placeOfFinding));
    return [
      ...syntax,
      ...[...refused, ...idleOptions(linkage, options)].filter((finding) => !explained.has(placeOfFinding(finding))),
    ];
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
