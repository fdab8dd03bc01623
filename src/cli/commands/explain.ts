import { explain } from '../../diagnose/explain.js';
import { runningRelease } from '../../tree/location.js';
import { defineCommand } from '../command.js';
import { chosenKernel, usesLinuxBackend } from '../environment.js';
import { formatExplanation } from '../explanation-format.js';
import { HELP, JSON_OUTPUT, UsageError } from '../options.js';
import { styleFor } from '../style.js';
import { chosenTree, TREE_OPTIONS } from '../tree-options.js';

export const command = defineCommand({
  name: 'kmod explain',
  summary: 'Say whether a module would load, and if not, why',
  usage: ['kmod explain [OPTION]... MODULE|ALIAS|FILE [PARAMETER=VALUE]...', 'kmod explain [OPTION]... -r MODULE'],
  options: {
    remove: { short: 'r', long: ['remove'], help: 'Ask about unloading it, and who holds it' },
    certificate: { long: ['cert'], value: 'FILE', help: 'Verify signatures with this X.509 certificate' },
    ...TREE_OPTIONS,
    json: JSON_OUTPUT,
    help: HELP,
  },
  parser: 'yargs',
  operands: 'module-and-parameters',

  async run({ args, out, log }) {
    const [name, ...parameters] = args.operands;
    if (name === undefined) throw new UsageError('name a module, an alias or a file');
    const tree = chosenTree(args);
    log.configProblems(tree.config.problems);
    // What the host has loaded says nothing of a kernel that it is not running.
    const isAnotherKernel = usesLinuxBackend() && !tree.root.isImage && tree.release !== runningRelease();
    const explanation = await explain(tree, name, {
      kernel: isAnotherKernel ? undefined : await chosenKernel(tree),
      parameters,
      remove: args.has('remove'),
      certificate: args.value('certificate'),
    });
    if (args.has('json')) out.writeJson(explanation);
    else out.writeStyled(formatExplanation(explanation, tree, await styleFor(out)));
    return explanation.verdict === 'fails' ? 1 : 0;
  },
});
