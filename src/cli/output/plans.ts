// Running plans for modprobe and autoload, with kmod's lines for each step and each failure.
import { expected, type KmodError, strerror } from '../../errors.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Plan, Step } from '../../probe/plan.js';
import { type PlanOutcome, type RunOptions, runPlan } from '../../probe/run.js';
import type { Level, Log } from './log.js';
import type { Output } from './output.js';

export interface Reporting {
  /** Where steps are printed, if they are. */
  steps: Output | undefined;
  log: Log;
  /** For a module that is not found, or cannot be removed: FATAL, or WARNING when there are more to try. */
  level: Level;
}

function stepLine({ action, module, path, options, command }: Step): string {
  const lines = {
    insmod: `insmod ${path} ${options}\n`,
    install: `install ${command} ${options}\n`,
    builtin: `builtin ${module}\n`,
    missing: '',
    rmmod: `rmmod ${module}\n`,
    remove: `remove ${command}\n`,
  };
  return lines[action];
}

function whyNotInserted(error: KmodError): string {
  if (error.code === 'KMOD_COMMAND_FAILED') return strerror('EINVAL');
  // kmod leaves such a file to the kernel's decoder, and reports its answer.
  if (error.code === 'KMOD_BAD_COMPRESSION') return `${strerror('EINVAL')} (${error.message})`;
  const isKernelsAnswer = error.code === 'KMOD_KERNEL' || error.code === 'KMOD_NOT_FOUND';
  if (isKernelsAnswer && error.errno === 'ENOENT') return 'Unknown symbol in module, or unknown parameter (see dmesg)';
  return error.message;
}

function reportFailedLoadStep({ log }: Reporting, step: Step, error: KmodError): void {
  const isOurs = error.code === 'KMOD_REFUSED' && step.action === 'install' && !step.required;
  if (isOurs || error.code === 'KMOD_COMMAND_FAILED' || error.code === 'KMOD_NOT_FOUND') log.error(error.message);
}

function reportFailedRemovalStep({ log, level }: Reporting, step: Step, error: KmodError): void {
  if (error.code === 'KMOD_COMMAND_FAILED') log.report(level, `Error running remove command for ${step.module}`);
  else if (error.code === 'KMOD_REFUSED') log.report(level, error.message);
  else log.error(`could not remove '${step.module}': ${error.message}`);
}

export async function runAndReport(
  plan: Plan,
  kernel: Kernel,
  options: RunOptions,
  reporting: Reporting,
): Promise<PlanOutcome> {
  const outcome: PlanOutcome = { ...plan, taken: [], error: null };
  const isLoad = plan.kind === 'load';
  try {
    await runPlan(plan, kernel, {
      ...options,
      onStep(step) {
        outcome.taken.push(step);
        reporting.steps?.write(stepLine(step));
        // kmod's lines for a removal come before its commands' output, even in a pipe.
        if (!isLoad) reporting.steps?.flush();
      },
      onFailure: (step, error) => (isLoad ? reportFailedLoadStep : reportFailedRemovalStep)(reporting, step, error),
    });
  } catch (caught) {
    const error = expected(caught);
    outcome.error = { code: error.code, errno: error.errno ?? null, message: error.message };
    if (isLoad) reporting.log.error(`could not insert '${plan.target.name}': ${whyNotInserted(error)}`);
  }
  return outcome;
}
