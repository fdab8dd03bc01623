// Loading many modules: any list of plans, or the boot list.
import { type BootEntry, readBootList } from '../config/modules-load.js';
import { KmodError } from '../errors.js';
import type { Kernel } from '../kernel/kernel.js';
import type { ModuleTree } from '../tree/tree.js';
import { planLoadOf } from './plan-load.js';
import type { Plan } from './plan.js';
import { resolve } from './resolve.js';
import { type ParallelOptions, runInParallel } from './run-parallel.js';
import { attemptPlan, outcomeOf, type PlanOutcome } from './run.js';

export interface RunPlansOptions extends ParallelOptions {
  /**
   * How many modules may be loading at once. The default is 1, because the order of loads decides device names.
   * Real loads use Node's thread pool. For more than 4, set `UV_THREADPOOL_SIZE` before the program starts.
   */
  jobs?: number;
  /** Asks the kernel what is loaded, and changes nothing. A dry run is always serial. */
  dryRun?: boolean;
}

export interface AutoloadResult {
  /** In the order of the boot list. */
  outcomes: PlanOutcome[];
  /** The listed names that resolve to no module. */
  missing: { name: string; file: string; line: number }[];
}

export async function runPlans(
  tree: ModuleTree,
  plans: readonly Plan[],
  kernel: Kernel,
  { jobs = 1, ...options }: RunPlansOptions = {},
): Promise<PlanOutcome[]> {
  if (!Number.isInteger(jobs) || jobs < 1) {
    throw new KmodError('KMOD_BAD_ARGUMENT', `jobs must be a whole number of at least 1, not ${jobs}`);
  }
  if (plans.some(({ kind }) => kind !== 'load')) {
    throw new KmodError('KMOD_BAD_ARGUMENT', 'runPlans() takes only load plans; use runPlan() to unload');
  }
  if (jobs > 1 && !options.dryRun) return runInParallel(tree, plans, kernel, jobs, options);

  const outcomes: PlanOutcome[] = [];
  for (const plan of plans) {
    const { started, error } = await attemptPlan(plan, kernel, options);
    if (error) options.onPlanFailure?.(plan, error);
    outcomes.push(outcomeOf(plan, started, error));
  }
  return outcomes;
}

/** Empty if the name resolves to no module. As with systemd, the blacklist applies to the boot list. */
export function planBootEntry(tree: ModuleTree, { name, parameters }: BootEntry): Plan[] {
  return resolve(tree, name).map((match) => planLoadOf(tree, match, { parameters, useBlacklist: true }));
}

export async function autoload(tree: ModuleTree, kernel: Kernel, options?: RunPlansOptions): Promise<AutoloadResult> {
  const missing: AutoloadResult['missing'] = [];
  const plans = readBootList(tree.root).entries.flatMap((entry) => {
    const found = planBootEntry(tree, entry);
    if (found.length === 0) missing.push({ name: entry.name, file: entry.file, line: entry.line });
    return found;
  });
  return { outcomes: await runPlans(tree, plans, kernel, options), missing };
}
