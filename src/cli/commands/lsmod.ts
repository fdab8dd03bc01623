// lsmod, which is also `kmod list`.
import { expected } from '../../errors.js';
import { type CommandSpec, defineCommand } from '../command.js';
import { chosenKernel } from '../environment.js';
import { HELP, JSON_OUTPUT, SYSLOG, VERBOSE, VERSION } from '../args/options.js';

/** What kmod prints where the kernel keeps no count. */
const NO_COUNT = -2;

const LSMOD: CommandSpec<'syslog' | 'verbose' | 'json' | 'version' | 'help'> = {
  name: 'lsmod',
  summary: 'List the loaded modules',
  usage: ['lsmod [OPTION]...'],
  options: { syslog: SYSLOG, verbose: VERBOSE, json: JSON_OUTPUT, version: VERSION, help: HELP },

  async run({ args, out, log }) {
    if (args.operands.length > 0) {
      log.error('too many arguments provided.');
      return 1;
    }
    const modules = await (await chosenKernel()).list().catch(expected);
    if (modules instanceof Error) {
      if (modules.code !== 'KMOD_IO') throw modules;
      log.error(`could not open ${modules.message}`);
      log.error(`could not get list of modules: ${modules.reason}`);
      return 1;
    }
    if (args.has('json')) {
      out.writeJson(modules);
      return 0;
    }
    out.write('Module                  Size  Used by\n');
    for (const { name, size, useCount, holders } of modules) {
      const users = holders.length > 0 ? ` ${holders.join(',')}` : '';
      out.write(`${name.padEnd(19)} ${String(size).padStart(8)}  ${useCount ?? NO_COUNT}${users}\n`);
    }
    return 0;
  },
};

export const command = defineCommand(LSMOD);
export const listCommand = defineCommand({
  ...LSMOD,
  name: 'kmod',
  summary: 'List the loaded modules, as lsmod does',
  usage: ['kmod list [OPTION]...'],
});
