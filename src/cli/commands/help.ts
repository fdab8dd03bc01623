import { defineCommand } from '../command.js';
import { COMMANDS } from '../dispatch.js';
import { HELP } from '../options.js';
import { overview } from '../overview.js';

export const command = defineCommand({
  name: 'kmod',
  summary: "Print this help, or a command's",
  usage: ['kmod help [COMMAND]'],
  options: { help: HELP },
  parser: 'getopt',
  operands: [...COMMANDS.keys()],
  help: overview,

  async run({ args, out }) {
    const entry = COMMANDS.get(args.operands[0] ?? '');
    if (entry) return (await entry.load()).command.main(['--help']);
    out.write(await overview());
    return 0;
  },
});
