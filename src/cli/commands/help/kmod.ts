import { type Catalog, type Command, defineCommand } from '../../command.js';
import { HELP, VERSION } from '../../args/options.js';

export function kmodCommand(commands: Catalog): Command {
  const overview = async (): Promise<string> => (await import('./overview.js')).overview(commands);
  return defineCommand({
    name: 'kmod',
    summary: 'Manage Linux kernel modules',
    usage: ['kmod COMMAND [ARGUMENT]...'],
    options: { help: HELP, version: VERSION },
    stopsAtOperand: true,
    operands: [...commands.keys()],
    help: overview,

    async run({ args, out, log }) {
      const [name, ...rest] = args.operands;
      const entry = commands.get(name ?? '');
      if (entry) return (await entry.load()).main(rest);
      const help = await overview();
      log.stderr.write(name === undefined ? 'missing command\n' : `invalid command '${name}'\n`);
      out.write(help);
      return 1;
    },
  });
}
