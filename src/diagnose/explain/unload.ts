// Going through the steps of an unload as `modprobe -r` or rmmod would.
import { ruleText } from '../../config/modprobe.js';
import type { LoadedModule } from '../../kernel/kernel.js';
import { judgeUnload } from '../../kernel/rules/loader.js';
import type { Plan, Step } from '../../probe/plan.js';
import type { CallFlags } from '../../probe/tool-calls.js';
import { error, type Finding } from '../finding.js';
import { countOf, listOf } from '../wording.js';
import { followRule, judgeCommand, removeRuleRemedy, ruleOf } from './commands.js';
import { combined, failure, type Result, success, tolerated, type Trial } from './trial.js';

export function switchedOff(module: string, by: string): Finding {
  const remedy = 'Only a reboot without that setting allows it.';
  return error('blocked-by-kernel', `unloading modules is disabled by ${by}`, { module, remedy });
}

/** What keeps a loaded module from being unloaded now. */
export function obstacles({ name: module, useCount, holders, permanent }: LoadedModule): Result {
  const findings: Finding[] = [];
  const others = (useCount ?? 0) - holders.length;
  if (holders.length > 0) findings.push(error('held', `${module} is used by ${listOf(holders)}`, { module }));
  if (permanent || useCount === null) {
    const cause =
      useCount === null ? 'this kernel was built without module unloading' : `${module} has no exit function`;
    const remedy = `Reboot. To keep it from loading again, add module_blacklist=${module} to the kernel command line.`;
    findings.push(error('permanent', `${cause}, so ${module} stays loaded until a reboot`, { module, remedy }));
  } else if (others > 0) {
    const message = `${module} is in use by something that is not a module (${countOf(others, 'reference')})`;
    const remedy = 'Look for an open device, a mount or a network interface that uses it, and stop that.';
    findings.push(error('in-use', message, { module, remedy }));
  }
  const errno = judgeUnload({ holders, useCount: others, permanent: Boolean(permanent) }, false);
  return findings.length > 0 ? failure(findings, errno) : success();
}

function unload(trial: Trial, module: LoadedModule, force: boolean): Result {
  const { disabledBy } = trial.inquiry.policy;
  // The tools check the use count first, and ask the kernel only about a module that nothing uses.
  if (disabledBy && (force || !module.useCount)) return failure([switchedOff(module.name, disabledBy)], 'EPERM');
  const found = force && module.holders.length === 0 ? success() : obstacles(module);
  // A script may well have stopped whatever used the module.
  const mayBeFree = !found.succeeded && trial.isDisturbed && found.findings.every(({ code }) => code !== 'permanent');
  if (!found.succeeded && !(mayBeFree && trial.guess())) return found;
  trial.simulation.remove(module.name);
  return success({ findings: tolerated(found.findings), uncertain: mayBeFree });
}

function notRemovable(module: string, builtin: boolean): Result {
  return failure([
    builtin
      ? error('builtin', `${module} is built in, and cannot be unloaded`, { module })
      : error('not-found', `${module} is not loaded`, { module }),
  ]);
}

export function rmmod(trial: Trial, step: Step, flags: CallFlags): Result {
  const module = trial.simulation.loaded.get(step.module);
  const result = module ? unload(trial, module, Boolean(flags.force)) : notRemovable(step.module, step.builtin);
  trial.record(step, result.succeeded ? 'done' : 'fails');
  return result;
}

/** The name that the kernel would know the step's module by, if it is loaded. */
export async function loadedName(trial: Trial, name: string, path: string | null): Promise<string | undefined> {
  const { loaded } = trial.simulation;
  const known = loaded.has(name) ? name : (await trial.inquiry.files.tryLinkage(path))?.name;
  return known !== undefined && loaded.has(known) ? known : undefined;
}

async function runRemoveRule(trial: Trial, step: Step): Promise<Result> {
  const { module } = step;
  const at = ruleOf(step);
  const name = await loadedName(trial, module, step.path);
  const recorded = trial.record(step, 'fails');
  const result = await followRule(trial, step);
  const message =
    name === undefined
      ? `'${ruleText(at)}' makes modprobe -r fail, although ${module} is not loaded`
      : `${module} is kept loaded by '${ruleText(at)}'`;
  const blocked = error('blocked-by-remove', message, { module, at, remedy: removeRuleRemedy(trial, step) });
  const isDone = name === undefined ? result.succeeded : !trial.simulation.loaded.has(name);
  if (result.succeeded) recorded.outcome = result.uncertain ? 'unknown' : 'done';
  return judgeCommand(step, result, isDone, blocked);
}

interface StepResult extends Result {
  isTaken: boolean;
  /** modprobe reports this failure itself, without asking the kernel. At the level FATAL, that ends it. */
  isReported: boolean;
}

async function takeStep(trial: Trial, step: Step, flags: CallFlags): Promise<StepResult> {
  const reported = (result: Result): StepResult => ({ ...result, isTaken: result.succeeded, isReported: true });
  if (step.action === 'remove') return reported(await runRemoveRule(trial, step));
  const module =
    step.builtin && step.cause.kind !== 'dependency' ? undefined : trial.simulation.loaded.get(step.module);
  const isDependency = step.cause.kind === 'dependency';
  if (!module && !isDependency && (step.builtin ? step.required : flags.firstTime)) {
    trial.record(step, 'fails');
    return reported(notRemovable(step.module, step.builtin));
  }
  if (!module || (isDependency && module.useCount !== 0)) {
    trial.record(step, 'skipped');
    return { ...success(), isTaken: false, isReported: false };
  }
  const isUsed = Boolean(module.useCount);
  // modprobe checks the use count itself, even with -f.
  const result = rmmod(trial, step, isUsed ? {} : flags);
  return { ...reported(result), isReported: isUsed };
}

/** `endsCall` says that modprobe exits at once, and leaves any further names alone. */
export async function unloadPlan(trial: Trial, plan: Plan, flags: CallFlags): Promise<Result & { endsCall: boolean }> {
  const results: Result[] = [];
  const wasTaken: boolean[] = [];
  for (const [position, step] of plan.steps.entries()) {
    if (step.after !== null && !wasTaken[step.after]) continue;
    const result = await takeStep(trial, step, flags);
    wasTaken[position] = result.isTaken;
    const endsCall = !result.succeeded && result.isReported && !flags.all && !trial.isQuiet;
    results.push(step.required || endsCall ? result : success({ findings: tolerated(result.findings) }));
    if (!results.at(-1)!.succeeded) return { ...combined(results), endsCall };
  }
  return { ...combined(results), endsCall: false };
}
