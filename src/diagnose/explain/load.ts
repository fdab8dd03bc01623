// Going through the steps of a load as modprobe would.
import { ruleText } from '../../config/modprobe.js';
import { constantStatus } from '../../kernel/shell.js';
import type { Plan, Step } from '../../probe/plan.js';
import { resolve } from '../../probe/resolve.js';
import type { CallFlags } from '../../probe/tool-calls.js';
import { error, type Finding, note } from '../finding.js';
import { builtinOptions, type GivenOption, givenOptions, tooLateOptions } from '../findings/parameters.js';
import { changeLine, REMOVE_LINE } from '../remedies.js';
import { followRule, judgeCommand, removeRuleRemedy, ruleOf } from './commands.js';
import { insert, type Insertion } from './insertion.js';
import { failure, isError, type Provided, type Result, success, tolerated, type Trial } from './trial.js';

export interface LoadCall {
  flags: CallFlags;
  /** The parameters that follow the name, as one string. */
  parameters: string;
  /** insmod asks the kernel even if the module is loaded, and then fails. */
  isInsmod: boolean;
}

function isTarget(step: Step): boolean {
  return step.cause.kind === 'requested';
}

function optionsOf(step: Step, { parameters }: LoadCall): GivenOption[] {
  return givenOptions(step.rules, isTarget(step) ? parameters : '');
}

function missingModule({ inquiry }: Trial, { target }: Plan, step: Step): Finding {
  const { module } = step;
  const rule = isTarget(step) ? target.rule : null;
  const details = { module, at: rule ?? step.cause.rule };
  if (rule?.kind !== 'alias') {
    const message = `${module} is not a module, and has no install rule`;
    return error('alias-to-nothing', message, { ...details, remedy: inquiry.whyNotFound(module).remedy ?? undefined });
  }
  if (module === 'off' || module === 'null') {
    const message = `'${ruleText(rule)}' blocks ${rule.name}`;
    return error('blocked-by-alias', message, { ...details, module: rule.name, remedy: REMOVE_LINE });
  }
  const behind = resolve(inquiry.tree, module).filter(({ path, builtin }) => path !== null || builtin);
  if (behind.length > 0) {
    const remedy = changeLine(behind.map(({ name }) => `alias ${rule.name} ${name}`));
    const message = `'${ruleText(rule)}' points to another alias, and modprobe follows only one`;
    return error('alias-to-nothing', message, { ...details, remedy });
  }
  const remedy = inquiry.whyNotFound(module).remedy ?? undefined;
  return error('alias-to-nothing', `'${ruleText(rule)}' points to ${module}, which is not a module`, {
    ...details,
    remedy,
  });
}

/** For a module that modprobe finds in the kernel, and leaves alone. `name` is what the kernel calls it. */
async function alreadyPresent(trial: Trial, step: Step, call: LoadCall, name = step.module): Promise<Result> {
  const { tree, kernel, files, loaded } = trial.inquiry;
  const { module, builtin } = step;
  const options = optionsOf(step, call);
  const findings = builtin ? builtinOptions(tree, module, options) : [];
  if (!builtin && options.length > 0 && trial.simulation.isOriginal(name)) {
    const known = { linkage: await files.tryLinkage(step.path), loaded };
    findings.push(...tooLateOptions(name, options, (await kernel?.parameters?.(name)) ?? {}, known));
  }
  if (name !== module && trial.simulation.isOriginal(name)) {
    const message = `${module} contains the module ${name}, and a module with that name is already loaded`;
    findings.push(note('other-name', message, { module, at: step.path }));
  }
  if (!isTarget(step) || !call.flags.firstTime) return success({ findings, provided: [{ name, builtin }] });
  const message = `${name} is already in the kernel, which is an error with --first-time`;
  return failure([error('already-loaded', message, { module, remedy: 'Remove --first-time from the call.' })]);
}

function blockedByInstall(trial: Trial, step: Step, instead: Provided[]): Finding {
  const { module, cause } = step;
  const at = ruleOf(step);
  const subject = cause.kind === 'dependency' ? `${module}, which ${cause.of} needs,` : module;
  const other = instead[0] ? `, which loads ${instead[0].name} instead` : '';
  const { tree } = trial.inquiry;
  const hasModule = step.path !== null || tree.index('alias').match(module).length > 0;
  const remedy = hasModule ? removeRuleRemedy(trial, step) : `Install a module named ${module}, and remove the line.`;
  const message = `${subject} is blocked by '${ruleText(at)}'${other}`;
  return error('blocked-by-install', message, { module, at, remedy });
}

async function install(trial: Trial, insertion: Insertion): Promise<Result> {
  const { step } = insertion;
  const result = await followRule(trial, step);
  const inner = (await trial.inquiry.files.tryLinkage(step.path))?.name ?? step.module;
  const own = [...new Set([step.module, inner])].map((name) => ({ name, builtin: false }));
  const loaded = result.provided.filter((module) => trial.isPresent(module));
  // A name without a file means whatever its command loads.
  const provided = step.path === null ? loaded : own.filter((module) => trial.isPresent(module));
  const judged = judgeCommand(step, result, provided.length > 0, blockedByInstall(trial, step, loaded));
  if (provided.length > 0 || !judged.succeeded || !judged.uncertain || step.path === null)
    return { ...judged, provided };
  // A script usually ends by loading the file, so the file is checked too.
  const file = await insert(trial, insertion);
  return { ...judged, findings: [...judged.findings, ...tolerated(file.findings)], provided: file.provided };
}

async function takeStep(trial: Trial, plan: Plan, insertion: Insertion, call: LoadCall): Promise<Result> {
  const { step } = insertion;
  const { isInsmod } = call;
  if (!isInsmod && trial.isPresent({ name: step.module, builtin: step.builtin })) {
    trial.record(step, 'skipped');
    return alreadyPresent(trial, step, call);
  }
  const recorded = trial.record(step, 'fails');
  const result =
    step.action === 'missing'
      ? failure([missingModule(trial, plan, step)])
      : await (step.action === 'install' ? install : insert)(trial, insertion);
  // The kernel knows a module by the name inside it, and modprobe takes EEXIST as success.
  if (result.errno === 'EEXIST' && step.action === 'insmod' && !isInsmod) {
    recorded.outcome = 'skipped';
    return alreadyPresent(trial, step, call, (await trial.inquiry.files.linkage(step.path!)).name);
  }
  if (result.succeeded) recorded.outcome = result.uncertain ? 'unknown' : 'done';
  return result;
}

function asOptional(finding: Finding, { cause }: Step): Finding {
  if (!isError(finding)) return finding;
  const [headline, ...details] = finding.message.split('\n');
  const reason = `it is only needed as a softdep${cause.rule ? ` of ${cause.of}` : ''}`;
  return { ...finding, severity: 'warning', message: [`${headline} (${reason})`, ...details].join('\n') };
}

export async function loadPlan(trial: Trial, plan: Plan, call: LoadCall): Promise<Result> {
  const { name, builtin } = plan.target;
  if (!call.isInsmod && trial.isPresent({ name, builtin })) {
    const own = plan.steps.find(isTarget);
    if (!own) return success({ provided: [{ name, builtin }] });
    trial.record(own, 'skipped');
    return alreadyPresent(trial, own, call);
  }

  const total = success();
  const fromDependencies: Finding[] = [];
  // An optional step's failure is only a warning, so it cannot excuse the failure of a required step.
  const excused = { required: new Set<string>(), optional: new Set<string>() };
  let undo: (() => void) | undefined;
  for (const step of plan.steps) {
    const before = trial.steps.length;
    const insertion = {
      step,
      options: optionsOf(step, call),
      flags: call.flags,
      excused: excused[step.required ? 'required' : 'optional'],
    };
    // modprobe stops at the first failure. The later files are still checked, so that all faults are shown at once.
    const isSkipped = undo && step.action === 'install' && constantStatus(step.command!) === undefined;
    const result = isSkipped ? failure([]) : await takeStep(trial, plan, insertion, call);
    if (isSkipped) trial.record(step, 'not-reached');
    for (const recorded of undo ? trial.steps.slice(before) : []) recorded.outcome = 'not-reached';

    if (result.provided.length === 0 && (!result.succeeded || result.findings.some(isError))) {
      excused.optional.add(step.module);
      if (step.required) excused.required.add(step.module);
    }
    if (!step.required) total.findings.push(...result.findings.map((finding) => asOptional(finding, step)));
    else (isTarget(step) ? total.findings : fromDependencies).push(...result.findings);
    if (!step.required || undo) continue;
    total.uncertain ||= result.uncertain;
    if (isTarget(step)) total.provided = result.provided;
    if (!result.succeeded) {
      Object.assign(total, { succeeded: false, errno: result.errno });
      undo = trial.simulation.checkpoint();
    }
  }
  undo?.();
  const isLoaded = total.succeeded && total.provided.length > 0;
  return { ...total, findings: [...(isLoaded ? tolerated(fromDependencies) : fromDependencies), ...total.findings] };
}
