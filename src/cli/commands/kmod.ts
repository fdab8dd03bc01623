import { defineCommand } from '../command.js';
import { COMMANDS } from '../dispatch.js';
import { HELP, VERSION } from '../options.js';
import { overview } from '../overview.js';

export const command = defineCommand({
  name: 'kmod',
  summary: 'Manage Linux kernel modules',
  usage: ['kmod COMMAND [ARGUMENT]...'],
  options: { help: HELP, version: VERSION },
  parser: 'getopt-until-operand',
  operands: [...COMMANDS.keys()],
  help: overview,

  async run({ args, out, log }) {
    const [name, ...rest] = args.operands;
    const entry = COMMANDS.get(name ?? '');
    if (entry) return (await entry.load()).command.main(rest);
    log.stderr.write(name === undefined ? 'missing command\n' : `invalid command '${name}'\n`);
    out.write(await overview());
    return 1;
  },
});
