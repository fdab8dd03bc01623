import { type Catalog, type Command, defineCommand } from '../../command.js';
import { HELP, VERSION } from '../../args/options.js';
import { overview } from './overview.js';

export function kmodCommand(commands: Catalog): Command {
  return defineCommand({
    name: 'kmod',
    summary: 'Manage Linux kernel modules',
    usage: ['kmod COMMAND [ARGUMENT]...'],
    options: { help: HELP, version: VERSION },
    stopsAtOperand: true,
    operands: [...commands.keys()],
    help: () => overview(commands),

    async run({ args, out, log }) {
      const [name, ...rest] = args.operands;
      const entry = commands.get(name ?? '');
      if (entry) return (await entry.load()).main(rest);
      log.stderr.write(name === undefined ? 'missing command\n' : `invalid command '${name}'\n`);
      out.write(await overview(commands));
      return 1;
    },
  });
}
