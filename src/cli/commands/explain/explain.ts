import { explain } from '../../../diagnose/explain/explain.js';
import { runningRelease } from '../../../tree/location.js';
import { defineCommand } from '../../command.js';
import { chosenKernel, usesLinuxBackend } from '../../environment.js';
import { formatExplanation } from './format.js';
import { HELP, JSON_OUTPUT, UsageError } from '../../args/options.js';
import { styleFor } from '../../output/style.js';
import { chosenTree, TREE_OPTIONS } from '../../args/tree-options.js';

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
  operands: 'module-and-parameters',

  async run({ args, out }) {
    const [name, ...parameters] = args.operands;
    if (name === undefined) throw new UsageError('name a module, an alias or a file');
    const tree = chosenTree(args);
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
