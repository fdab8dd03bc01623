import { type Catalog, type Command, defineCommand } from '../../command.js';
import { HELP } from '../../args/options.js';
import { overview } from './overview.js';

export function helpCommand(commands: Catalog): Command {
  return defineCommand({
    name: 'kmod',
    summary: "Print this help, or a command's",
    usage: ['kmod help [COMMAND]'],
    options: { help: HELP },
    operands: [...commands.keys()],
    help: () => overview(commands),

    async run({ args, out }) {
      const entry = commands.get(args.operands[0] ?? '');
      if (entry) return (await entry.load()).main(['--help']);
      out.write(await overview(commands));
      return 0;
    },
  });
}
