import { statSync } from 'node:fs';
import { expected, withFile } from '../../../errors.js';
import { loadedModules } from '../../../kernel/kernel.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { isFileOperand } from '../../../probe/operand.js';
import { planLoadOf } from '../../../probe/plan-load.js';
import type { Plan } from '../../../probe/plan.js';
import { type Match, matchForFile, resolve } from '../../../probe/resolve.js';
import type { PlanOutcome, RunOptions } from '../../../probe/run.js';
import type { ModuleTree } from '../../../tree/tree.js';
import { type Context, defineCommand } from '../../command.js';
import { chosenKernel } from '../../environment.js';
import type { Level } from '../../output/log.js';
import { environmentForCommands, inheritedArguments } from './environment.js';
import { MODPROBE_OPTIONS, type ModprobeKey } from './options.js';
import { Exit } from '../../output/output.js';
import { runAndReport } from '../../output/plans.js';
import { chosenTree } from '../../args/tree-options.js';

type Modprobe = Context<ModprobeKey>;

function isRemoval({ args }: Modprobe): boolean {
  return args.has('remove') || args.has('removeHolders');
}

function levelOf({ args }: Modprobe): Level {
  return args.has('all') ? 'WARNING' : 'FATAL';
}

function parameters(context: Modprobe): string[] {
  return context.args.has('all') || isRemoval(context) ? [] : context.args.operands.slice(1);
}

function runOptions({ args }: Modprobe): RunOptions {
  return {
    dryRun: args.has('dryRun') || args.has('showDepends'),
    ignoreLoaded: args.has('showDepends'),
    firstTime: args.has('firstTime'),
    forceVermagic: args.has('force') || args.has('forceVermagic'),
    forceModversion: args.has('force') || args.has('forceModversion'),
    forceUnload: args.has('force'),
    rename: args.value('rename'),
    waitMs: Number(args.value('wait')?.replace(/^0(?=\d+$)/, '0o') ?? 0),
    environment: environmentForCommands(args),
  };
}

/** Reports a name that stands for nothing. */
function findMatches(context: Modprobe, tree: ModuleTree, name: string): Match[] {
  const complain = (message: string): Match[] => (context.log.report(levelOf(context), message), []);
  if (!isRemoval(context) && isFileOperand.modprobe(name)) {
    try {
      withFile(name, () => statSync(name));
    } catch (error) {
      return complain(`Failed to get module from path ${expected(error).message}`);
    }
    return [matchForFile(tree, name)];
  }
  const matches = resolve(tree, name);
  if (matches.length > 0) return matches;
  return complain(`Module ${name} not found${isRemoval(context) ? '.' : ` in directory ${tree.directory}`}`);
}

async function makePlan(context: Modprobe, tree: ModuleTree, kernel: Kernel, match: Match): Promise<Plan> {
  const { args } = context;
  const ignore = args.has('ignoreCommands');
  if (!isRemoval(context)) {
    return planLoadOf(tree, match, {
      parameters: parameters(context),
      ignoreInstall: ignore,
      useBlacklist: args.has('useBlacklist'),
    });
  }
  const { planRemovalOf } = await import('../../../probe/plan-removal.js');
  const options = {
    ignoreRemove: ignore,
    removeHolders: args.has('removeHolders'),
    ignoreLoaded: args.has('showDepends'),
  };
  return planRemovalOf(tree, match, await loadedModules(kernel), options);
}

/** Says whether all went well for this name. */
async function probe(
  context: Modprobe,
  tree: ModuleTree,
  kernel: Kernel,
  name: string,
  results: (Match | PlanOutcome)[],
): Promise<boolean> {
  const { args, out, log } = context;
  const json = args.has('json');
  const matches = findMatches(context, tree, name);
  const showsSteps = !json && (log.isVerbose || args.has('showDepends'));
  let succeeded = matches.length > 0;
  for (const match of matches) {
    if (args.has('resolve') && !isRemoval(context)) {
      results.push(match);
      if (!json) out.write(`${match.name}\n`);
      continue;
    }
    const reporting = { steps: showsSteps ? out : undefined, log, level: levelOf(context) };
    const outcome = await runAndReport(
      await makePlan(context, tree, kernel, match),
      kernel,
      runOptions(context),
      reporting,
    );
    results.push(outcome);
    if (outcome.error) succeeded = false;
    if (outcome.error && isRemoval(context)) break;
  }
  return succeeded;
}

async function probeAll(context: Modprobe, tree: ModuleTree): Promise<number> {
  const { args, out, log } = context;
  const kernel = await chosenKernel(tree);
  const results: (Match | PlanOutcome)[] = [];
  const failed: string[] = [];
  for (const name of args.has('all') || isRemoval(context) ? args.operands : args.operands.slice(0, 1)) {
    try {
      if (!(await probe(context, tree, kernel, name, results))) failed.push(name);
    } catch (error) {
      if (!(error instanceof Exit) || error.status !== 1) throw error;
      failed.push(name);
      break;
    }
  }
  if (args.has('json')) out.writeJson(results);
  if (failed[0] === undefined) return 0;
  const where = (['release', 'dirname', 'config'] as const).flatMap((key) =>
    args.values(key).flatMap((value) => [`-${MODPROBE_OPTIONS[key].short}`, value]),
  );
  log.suggestExplain([...where, ...(isRemoval(context) ? ['-r'] : []), failed[0], ...parameters(context)]);
  return 1;
}

function checkArguments({ args }: Modprobe): string | undefined {
  const badWait = args.values('wait').find((value) => !/^(|0[0-7]*|[1-9]\d*|0x[\da-f]+)$/i.test(value));
  if (badWait !== undefined) return `unexpected wait value '${badWait}'.`;
  if (args.has('type') && !args.has('list')) return '-t only makes sense with -l.';
  if (args.has('rename') && (args.has('all') || args.has('remove')))
    return '-o takes one module to load, and no -a or -r.';
  return args.operands.length > 0 || args.has('showConfig') || args.has('list')
    ? undefined
    : 'missing parameters. See -h.';
}

export const command = defineCommand({
  name: 'modprobe',
  summary: 'Load or unload modules by name or alias, with all that they need',
  usage: [
    'modprobe [OPTION]... MODULE [PARAMETER=VALUE]...',
    'modprobe [OPTION]... -a MODULE...',
    'modprobe [OPTION]... -r MODULE...',
    'modprobe [OPTION]... -c',
    'modprobe [OPTION]... -l [PATTERN]',
  ],
  options: MODPROBE_OPTIONS,
  operands: 'module-and-parameters',
  leadingArguments: inheritedArguments,
  failureLevel: 'FATAL',

  async run(context) {
    const { args, log } = context;
    const complaint = checkArguments(context);
    if (complaint !== undefined) {
      log.error(complaint);
      return 1;
    }
    const json = args.has('json');
    const queries = (): Promise<typeof import('./queries.js')> => import('./queries.js');
    if (!args.has('showConfig') && (args.has('showVersions') || args.has('showExports'))) {
      const kind = args.has('showVersions') ? 'modversions' : 'symbols';
      return (await queries()).printSymbols(context, {
        kind,
        module: args.operands[0]!,
        tree: () => chosenTree(args),
        level: levelOf(context),
        json,
      });
    }
    const tree = chosenTree(args);
    if (args.has('list')) {
      return (await queries()).printFiles(context, tree, {
        pattern: args.operands[0],
        directory: args.value('type'),
        json,
      });
    }
    log.configProblems(tree.config.problems);
    return args.has('showConfig') ? (await queries()).printConfig(context, tree, json) : probeAll(context, tree);
  },
});
