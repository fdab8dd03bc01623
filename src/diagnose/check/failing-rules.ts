// Rules that make a load fail, found by following modprobe as `explain` does, with nothing loaded.
import type { Rule } from '../../config/modprobe.js';
import { readBootList } from '../../config/modules-load.js';
import { isGlob } from '../../formats/glob.js';
import { constantStatus } from '../../kernel/shell.js';
import { resolve } from '../../probe/resolve.js';
import type { CallFlags } from '../../probe/tool-calls.js';
import type { ModuleTree } from '../../tree/tree.js';
import { inquiryFrom, modprobeCall, perform } from '../explain/calls.js';
import { ModuleFiles } from '../explain/module-files.js';
import { startingPoint } from '../explain/simulation.js';
import { type Inquiry, isError, success, tolerated } from '../explain/trial.js';
import { conclude, type Conclusion, loadVerdict, removalVerdict } from '../explain/verdict.js';
import { type Finding, note } from '../finding.js';
import { placeOf } from '../wording.js';

/** Each load reads its module files, so a pattern that matches a whole tree is tried on only some of it. */
const MAX_NAMES_PER_PATTERN = 20;
const MAX_LOADS = 1000;

/** The sound core asks for these on the chance that they exist, and distributions ship rules that usually fail. */
const SPECULATIVE_NAME = /^sound_(slot|service)_\d/;

const DELIBERATE: readonly Finding['code'][] = ['blocked-by-install', 'blocked-by-alias', 'blocked-by-blacklist'];

function isAt(finding: Finding, { file, line }: Rule): boolean {
  return finding.file === file && finding.line === line;
}

function isBrokenCommand({ code }: Finding): boolean {
  return code === 'command-fails' || code === 'command-loops';
}

class RuleTester {
  private loadsLeft = MAX_LOADS;
  private readonly tree: ModuleTree;

  constructor(private readonly inquiry: Inquiry) {
    this.tree = inquiry.tree;
  }

  get isExhausted(): boolean {
    return this.loadsLeft < 0;
  }

  private async load(name: string, flags: CallFlags = {}): Promise<Conclusion | undefined> {
    if (--this.loadsLeft < 0) return undefined;
    return conclude(this.inquiry, (trial) => perform(trial, modprobeCall(name, flags)), loadVerdict);
  }

  /** The names for which this rule is the one that applies. */
  private namesOf(rule: Rule): string[] {
    const names = isGlob(rule.name) ? this.tree.modules().map(({ name }) => name) : [rule.name];
    return names.filter((name) => this.tree.config[rule.kind].first(name) === rule).slice(0, MAX_NAMES_PER_PATTERN);
  }

  /** One finding at the rule, with the cause of its last failing call. */
  private async summarize(rule: Rule, name: string, errors: Finding[]): Promise<Finding[]> {
    const fault = errors.find((finding) => isAt(finding, rule) && isBrokenCommand(finding));
    const cause =
      errors.findLast((finding) => !isBrokenCommand(finding)) ?? errors.find((finding) => finding !== fault);
    if (!fault) return errors.filter(({ code }) => code === 'command-loops');
    if (!cause) return [fault];
    if (SPECULATIVE_NAME.test(name)) return [];
    // The module's own file is checked elsewhere, and the rule only passes its failure on.
    const own = this.tree.module(name);
    const isInOwnFile = [own?.path, ...(own?.dependencies ?? [])].includes(cause.file ?? '');
    if (isInOwnFile && (await this.load(name, { ignoreCommands: true }))?.verdict === 'fails') return [];
    const place = cause.line === null ? '' : ` (${placeOf({ file: cause.file!, line: cause.line })})`;
    const [headline, ...details] = cause.message.split('\n');
    const message = [fault.message, `Cause: ${headline}${place}`, ...details].join('\n');
    // A rule that only wraps a module which this kernel lacks is harmless: the load would fail without it too.
    const exists = own !== undefined || this.tree.index('alias').match(name).length > 0;
    const isIdle = !exists && cause.module === name && cause.code === 'alias-to-nothing';
    const remedy =
      cause.line === null && cause.code !== 'already-loaded' ? (cause.remedy ?? fault.remedy) : fault.remedy;
    return [
      {
        ...fault,
        message,
        remedy,
        ...(isIdle && { code: 'unknown-module' }),
        severity: isIdle || DELIBERATE.includes(cause.code) ? 'note' : 'error',
      },
    ];
  }

  /** A rule that only blocks its module is deliberate. It is a fault only if the boot needs that module. */
  async install(rule: Rule): Promise<Finding[]> {
    const findings: Finding[] = [];
    for (const name of constantStatus(rule.value) === undefined ? this.namesOf(rule) : []) {
      const errors = (await this.load(name))?.findings.filter(isError) ?? [];
      findings.push(...(await this.summarize(rule, name, errors)));
    }
    return findings;
  }

  /** A broken remove rule stops no load, so it is only a warning. */
  async remove(rule: Rule): Promise<Finding[]> {
    const [name] = constantStatus(rule.value) === undefined ? this.namesOf(rule) : [];
    if (name === undefined || --this.loadsLeft < 0) return [];
    let wanted: string[] = [];
    const { findings } = await conclude(
      this.inquiry,
      async (trial) => {
        const { provided, succeeded, uncertain } = await perform(trial, modprobeCall(name));
        wanted = provided.map((module) => module.name);
        const isLoaded = succeeded && !uncertain && wanted.length > 0;
        return isLoaded ? perform(trial, modprobeCall(name, { remove: true })) : success();
      },
      (attempt) => removalVerdict(wanted, attempt),
    );
    return tolerated(await this.summarize(rule, name, findings.filter(isError)));
  }

  /** Options that go to one module are checked with its file. This checks those that a rule or an alias passes on. */
  async options(name: string): Promise<Finding[]> {
    const matches = resolve(this.tree, name);
    if (matches.length < 2 && matches.every(({ path, builtin }) => path !== null || builtin)) return [];
    const findings = (await this.load(name))?.findings ?? [];
    const rules = this.tree.config.options.named(name);
    return findings.filter(
      (finding) => finding.code === 'bad-parameter-value' && rules.some((rule) => isAt(finding, rule)),
    );
  }

  /** A plain `true` or `false` is reported with the boot list. This finds longer blocks, such as `logger no; exit 1`. */
  async bootList(): Promise<Finding[]> {
    const findings: Finding[] = [];
    const commands = this.tree.config.install.rules.filter(({ value }) => constantStatus(value) === undefined);
    for (const entry of commands.length > 0 ? readBootList(this.tree.root).entries : []) {
      const errors = resolve(this.tree, entry.name).length > 0 ? (await this.load(entry.name))?.findings : [];
      const block = errors?.find(
        (found) => isError(found) && found.code === 'blocked-by-install' && commands.some((rule) => isAt(found, rule)),
      );
      if (!block) continue;
      const message = `${entry.name} is listed for boot at ${placeOf(entry)}, but cannot load: ${block.message}`;
      const remedy = `${block.remedy}\nOr take ${entry.name} off the list.`;
      findings.push({ ...block, message, remedy });
    }
    return findings;
  }
}

export async function failingRules(tree: ModuleTree): Promise<Finding[]> {
  const { install, remove, options } = tree.config;
  if (!tree.index('dep').exists) return [];
  const start = await startingPoint(tree, new ModuleFiles(tree));
  // What the administrator has forbidden in the kernel is not the fault of a rule.
  const tester = new RuleTester(inquiryFrom({ ...start, policy: {} }));
  const findings = await tester.bootList();
  for (const rule of install.rules) findings.push(...(await tester.install(rule)));
  for (const rule of remove.rules) findings.push(...(await tester.remove(rule)));
  for (const name of new Set(options.rules.map((rule) => rule.name))) findings.push(...(await tester.options(name)));
  const skipped = note('runs-command', `there are too many rules to try them all; the first ${MAX_LOADS} were tried`);
  return tester.isExhausted ? [...findings, skipped] : findings;
}
