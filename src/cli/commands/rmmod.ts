import { expected, KmodError } from '../../errors.js';
import { moduleNameOf } from '../../formats/names.js';
import { inBatch, type LoadedModule } from '../../kernel/kernel.js';
import { openTree } from '../../tree/tree.js';
import { defineCommand } from '../command.js';
import { chosenKernel, imageRoot } from '../environment.js';
import { HELP, SYSLOG, VERBOSE, VERSION } from '../args/options.js';

/** This only chooses between two messages, so an unreadable tree is not reported. */
function isBuiltin(name: string): boolean {
  try {
    return openTree({ root: imageRoot() }).isBuiltin(name);
  } catch (error) {
    if (error instanceof KmodError) return false;
    throw error;
  }
}

function whyNotRemovable(module: LoadedModule | undefined, name: string): string | undefined {
  if (!module) return isBuiltin(name) ? `Module ${name} is builtin.` : `Module ${name} is not currently loaded`;
  if (module.holders.length > 0) return `Module ${name} is in use by: ${module.holders.join(' ')}`;
  if (module.useCount === null) return 'Module unloading is not supported';
  return module.useCount === 0 ? undefined : `Module ${name} is in use`;
}

export const command = defineCommand({
  name: 'rmmod',
  summary: 'Unload modules, without their dependencies or configuration',
  usage: ['rmmod [OPTION]... MODULE...'],
  options: {
    force: { short: 'f', long: ['force'], help: 'Unload even a module that is in use, at the risk of a crash' },
    syslog: SYSLOG,
    verbose: VERBOSE,
    version: VERSION,
    help: HELP,
  },
  operands: 'loaded',

  async run({ args, log }) {
    let status = 0;
    const fail = (message: string): void => {
      log.error(message);
      status = 1;
    };
    if (args.operands.length === 0) fail('missing module name.');
    const kernel = await chosenKernel();
    const force = args.has('force');
    const remove = async (operand: string): Promise<void> => {
      const name = moduleNameOf(operand);
      const module = force ? undefined : await kernel.query(name);
      if (module?.state === 'going' && module.useCount === -1) {
        // kmod fails silently here, so the message goes only to a terminal.
        if (log.stderr.isTerminal) log.error(`Module ${name} is already being unloaded`);
        status = 1;
        return;
      }
      const complaint = force ? undefined : whyNotRemovable(module, name);
      if (complaint !== undefined) return fail(complaint);
      await kernel.unload(name, { force }).catch((caught: unknown) => {
        const { code, message } = expected(caught);
        if (code === 'KMOD_KERNEL') fail(`could not remove '${name}': ${message}`);
        fail(`could not remove module ${operand}: ${message}`);
      });
    };
    await inBatch(kernel, async () => {
      for (const operand of args.operands) await remove(operand);
    });
    return status;
  },
});
