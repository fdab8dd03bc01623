import { readBootList } from '../../config/modules-load.js';
import { planLoadOf } from '../../probe/plan-load.js';
import { resolve } from '../../probe/resolve.js';
import type { PlanOutcome } from '../../probe/run.js';
import { defineCommand } from '../command.js';
import { chosenKernel } from '../environment.js';
import { environmentForCommands } from './modprobe/environment.js';
import { HELP, JSON_OUTPUT, SYSLOG, UsageError } from '../args/options.js';
import { runAndReport } from '../output/plans.js';
import { chosenTree, TREE_OPTIONS } from '../args/tree-options.js';

export const command = defineCommand({
  name: 'kmod autoload',
  summary: 'Load the modules that modules-load.d, /etc/modules and modules_load= list',
  usage: ['kmod autoload [OPTION]...'],
  options: {
    dryRun: { short: 'n', long: ['dry-run'], help: 'Change nothing; with -v, print what would be done' },
    verbose: { short: 'v', long: ['verbose'], help: 'Print each step as it is taken' },
    syslog: SYSLOG,
    ...TREE_OPTIONS,
    json: JSON_OUTPUT,
    help: HELP,
  },

  async run({ args, out, log }) {
    if (args.operands.length > 0) throw new UsageError('it takes no operands');
    const tree = chosenTree(args);
    const kernel = await chosenKernel(tree);
    const { entries, problems } = readBootList(tree.root);
    log.configProblems([...tree.config.problems, ...problems]);

    const options = { dryRun: args.has('dryRun'), environment: environmentForCommands(args) };
    const steps = log.isVerbose && !args.has('json') ? out : undefined;
    const outcomes: PlanOutcome[] = [];
    let allFound = true;
    for (const { name, parameters, file, line } of entries) {
      const matches = resolve(tree, name);
      if (matches.length === 0) log.error(`${file}:${line}: Module ${name} not found in directory ${tree.directory}`);
      allFound &&= matches.length > 0;
      for (const match of matches) {
        const plan = planLoadOf(tree, match, { parameters, useBlacklist: true });
        if (plan.blacklistedBy) steps?.write(`blacklisted ${match.name}\n`);
        outcomes.push(await runAndReport(plan, kernel, options, { steps, log, level: 'WARNING' }));
      }
    }
    if (args.has('json')) out.writeJson(outcomes);
    return allFound && outcomes.every(({ error }) => !error) ? 0 : 1;
  },
});
