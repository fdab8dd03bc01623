// Entries of modules-load.d, /etc/modules and `modules_load=` that do not load their module.
import { type BootEntry, type BootList, hasSystemdLoader } from '../../config/modules-load.js';
import { withUnderscores } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { constantStatus } from '../../kernel/shell.js';
import { planLoadOf } from '../../probe/plan-load.js';
import type { Step } from '../../probe/plan.js';
import type { Match } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, warning } from '../finding.js';
import { blacklistedAtBoot, bootConflictRemedy } from '../findings/blacklist.js';
import { addLines, changeCommandLine, changeLine, REMOVE_LINE, ruleFile } from '../remedies.js';
import { listOf, placeOf } from '../wording.js';
import { isOffAlias } from './alias-rules.js';
import { loadCommandOperands, MODPROBE_DIRECTIVES, rulesForCommandLineWord, splitComment } from './directives.js';
import type { Names } from './names.js';
import { quoteRule } from './rule-names.js';

const WHOLE_LINE = 'systemd takes the whole line as the name of one module';

class BootListChecker {
  private readonly tree: ModuleTree;
  private readonly hasSystemd: boolean;
  /** The names that some line gives in a form that systemd can load. */
  private readonly plainlyListed: Set<string>;
  private readonly configuredLines: Set<string>;

  constructor(
    private readonly names: Names,
    private readonly list: BootList,
  ) {
    const { root, config } = (this.tree = names.tree);
    this.hasSystemd = hasSystemdLoader(root);
    this.plainlyListed = new Set(
      list.written.filter((entry) => this.isForSystemd(entry)).map(({ text }) => withUnderscores(text)),
    );
    this.configuredLines = new Set(config.lines.map(({ text }) => text.trim()));
  }

  private isForSystemd({ file }: BootEntry): boolean {
    return file !== this.tree.root.path('/etc/modules');
  }

  private change(entry: BootEntry, lines: string[]): string {
    if (entry.file === this.tree.config.commandLine.file) return changeCommandLine(entry.name, lines.join(','));
    return lines.length > 0 ? changeLine(lines) : REMOVE_LINE;
  }

  /** The step that puts rules into modprobe.d, unless they are there already. */
  private addRules(module: string, rules: string[]): string[] {
    const missing = rules.filter((rule) => !this.configuredLines.has(rule));
    return missing.length > 0 ? [addLines(ruleFile(this.tree, module), missing)] : [];
  }

  private misplacedRule(entry: BootEntry): Finding | undefined {
    const { name, parameters } = entry;
    const isDirective = MODPROBE_DIRECTIVES.includes(name) && parameters.length > 0;
    const rules = isDirective ? [splitComment(entry.text)[0]] : rulesForCommandLineWord(name);
    if (!rules || entry.file === this.tree.config.commandLine.file) return undefined;
    const module = excerpt(rules[0]!.split(/[ \t]+/, 2)[1]!);
    const message = `'${excerpt(entry.text)}' has no effect here, because this file only lists modules to load\nRules about modules belong in modprobe.d.`;
    return warning('boot-list-syntax', message, {
      module,
      at: entry,
      remedy: [REMOVE_LINE, ...this.addRules(module, rules)].join('\n'),
    });
  }

  /** A line that is more than a name. */
  private malformed(entry: BootEntry): Finding | undefined {
    const { names } = this;
    const operands = loadCommandOperands([entry.name, ...entry.parameters]);
    const [first = '', ...rest] = operands ?? [entry.name, ...entry.parameters];
    const isList =
      rest.length > 0 && rest.every((word) => !word.includes('=')) && rest.some((word) => this.isModule(word));
    const [written, parameters] = isList ? [[first, ...rest], []] : [[first], rest];
    const misnamed = names.resolve(first).length > 0 ? undefined : names.misnamed(first);
    const comment = splitComment(entry.text)[1] ?? /[ \t](;.*)/s.exec(entry.text)?.[1];
    const options = parameters.join(' ').replace(/(^| )(;.*|\\$)/s, '');

    const causeForAll = operands
      ? 'this file lists names, not commands'
      : isList
        ? 'each module needs a line of its own'
        : misnamed?.cause;
    const extra = options !== '' ? 'the parameters' : comment !== undefined ? 'the comment' : 'the backslash';
    const isOnlyName = entry.text === entry.name;
    const causeForSystemd = isOnlyName || !this.isForSystemd(entry) ? undefined : `${WHOLE_LINE}, including ${extra}`;
    const cause = causeForAll ?? causeForSystemd;
    if (cause === undefined) return undefined;

    const modules = written.flatMap((word) => names.misnamed(word)?.meant ?? [word]);
    const module = excerpt(modules[0] ?? first);
    const remedy = [
      this.change(entry, [...(comment === undefined ? [] : [comment]), ...modules]),
      ...(options === '' ? [] : this.addRules(module, [`options ${module} ${options}`])),
    ].join('\n');
    const isLost = (name: string): boolean =>
      !this.plainlyListed.has(withUnderscores(name)) && names.resolve(name).some(({ path }) => path !== null);
    // Other init systems, and kmod autoload, do accept parameters and comments.
    const make = (causeForAll !== undefined || this.hasSystemd) && modules.some(isLost) ? error : warning;
    const message = `'${excerpt(entry.text)}' does not load ${listOf(modules.map(excerpt)) || 'anything'} at boot, because ${cause}`;
    return make('boot-list-syntax', message, { module, at: entry, remedy });
  }

  private isModule(word: string): boolean {
    return (this.names.misnamed(word)?.meant ?? [word]).some((name) => this.names.modules.has(withUnderscores(name)));
  }

  private blocked(entry: BootEntry, match: Match): Finding[] {
    const { tree } = this;
    const listed = `${excerpt(entry.name)} is listed for loading at boot`;
    if (match.rule && isOffAlias(match.rule)) {
      const message = `${listed}, but ${quoteRule(match.rule)} (${placeOf(match.rule)}) disables it`;
      return [
        error('blocked-by-alias', message, {
          module: excerpt(entry.name),
          at: entry,
          remedy: bootConflictRemedy(tree, entry, match.rule),
        }),
      ];
    }
    if (match.builtin) return [];
    const blacklist = this.names.firstRule('blacklist', match.name);
    if (blacklist) return [blacklistedAtBoot(tree, entry, blacklist)];
    const { steps } = planLoadOf(tree, match);
    const step = steps.find(
      ({ required, command }) => required && command !== null && constantStatus(command) !== undefined,
    );
    if (!step) return steps.flatMap((other) => this.pulledIn(entry, other));
    const rule = step.rules.at(-1)!;
    const details = { module: match.name, at: entry, remedy: bootConflictRemedy(tree, entry, rule) };
    const what = step.module === match.name ? 'it' : `${step.module}, which it needs`;
    return [
      error('blocked-by-install', `${listed}, but ${quoteRule(rule)} (${placeOf(rule)}) blocks ${what}`, details),
    ];
  }

  /** The blacklist does not apply to what a listed module brings with it. */
  private pulledIn(entry: BootEntry, { action, module, cause }: Step): Finding[] {
    const rule = action === 'insmod' ? this.names.firstRule('blacklist', module) : undefined;
    if (!rule) return [];
    const role = cause.kind === 'dependency' ? 'dependency' : 'softdep';
    const message = `${module} is blacklisted (${placeOf(rule)}), but this line loads it at boot as a ${role} of ${cause.of}`;
    const remedy = bootConflictRemedy(this.tree, entry, rule);
    return [warning(`blacklist-${role}`, message, { module, at: entry, remedy })];
  }

  private unloadable(entry: BootEntry): Finding[] {
    const matches = this.names.resolve(entry.name);
    if (matches.length > 0) return matches.flatMap((match) => this.blocked(entry, match));
    const correct = (meant: string): string => this.change(entry, [[meant, ...entry.parameters].join(' ')]);
    // Unlike a rule about a missing module, this makes every boot log a failure.
    return this.names.unknown(entry.name, entry, correct).map((finding) => ({ ...finding, severity: 'warning' }));
  }

  private unreadEtcModules(): Finding[] {
    const { root } = this.tree;
    const lost = this.list.written.filter(
      (entry) => !this.isForSystemd(entry) && !this.plainlyListed.has(withUnderscores(entry.name)),
    );
    if (!this.hasSystemd || lost.length === 0) return [];
    const message = `systemd does not read this file, so it does not load ${listOf(lost.map(({ name }) => excerpt(name)))} at boot`;
    const listing = addLines(
      root.path('/etc/modules-load.d/local.conf'),
      lost.map(({ name }) => name),
    );
    const options = lost
      .filter(({ parameters }) => parameters.length > 0)
      .map(({ name, parameters }) => `options ${name} ${parameters.join(' ')}`);
    const remedy = [listing, ...this.addRules('local', options)].join('\n');
    return [warning('config-ignored', message, { at: lost[0], remedy })];
  }

  findings(): Finding[] {
    const firstEntries = new Set(this.list.entries);
    const ofEntries = this.list.written.flatMap(
      (entry) =>
        this.misplacedRule(entry) ?? this.malformed(entry) ?? (firstEntries.has(entry) ? this.unloadable(entry) : []),
    );
    return [...ofEntries, ...this.unreadEtcModules()];
  }
}

export function bootListFindings(names: Names, list: BootList): Finding[] {
  return new BootListChecker(names, list).findings();
}
