// Who is likely to be using a module. The kernel keeps only a count, so all of this is inferred.
import { NodeOwners, readOpenNodes } from '../../machine/device-nodes.js';
import { readDevices, readInterfaces } from '../../machine/devices.js';
import { readMounts, readSwaps } from '../../machine/mounts.js';
import { shellQuote } from '../../formats/shell-quote.js';
import { resolve } from '../../probe/resolve.js';
import { type Finding, type FindingCode, note } from '../finding.js';
import type { Machine } from './machine.js';

const MAX_LINES = 10;

interface User {
  text: string;
  /** The modules that it may be using. */
  modules: Iterable<string>;
  /** The command that ends this use. */
  stop?: string;
}

interface Kind {
  code: FindingCode;
  headline: string;
  remedy(commands: string[]): string;
  users: User[];
}

function mountUsers({ system }: Machine, owners: NodeOwners, named: (alias: string) => string[]): User[] {
  const behind = (source: string): string[] => (source.startsWith('/dev/') ? [...owners.of(source)] : []);
  return [
    // The newest first, which is an order in which they can be unmounted.
    ...readMounts(system)
      .toReversed()
      .map(({ source, directory, types: [type = ''] }) => ({
        text: `${source} on ${directory} (${type})`,
        modules: [type, ...named(`fs-${type}`), ...behind(source)],
        stop: `umount ${shellQuote(directory)}`,
      })),
    ...readSwaps(system).map((source) => ({
      text: `${source} as swap space`,
      modules: behind(source),
      stop: `swapoff ${shellQuote(source)}`,
    })),
  ];
}

function kindsOfUsers(machine: Machine): Kind[] {
  const { tree, system } = machine;
  const owners = new NodeOwners(system, tree);
  const known = new Map<string, string[]>();
  const named = (alias: string): string[] => {
    if (!known.has(alias))
      known.set(
        alias,
        resolve(tree, alias).map(({ name }) => name),
      );
    return known.get(alias)!;
  };
  return [
    {
      code: 'used-by-mount',
      headline: 'is likely used by these mounts',
      remedy: (commands) => (commands.length > MAX_LINES ? 'Unmount them.' : `Run: ${commands.join(' && ')}`),
      users: mountUsers(machine, owners, named),
    },
    {
      code: 'used-by-process',
      headline: 'is likely used by these processes, which have its device nodes open',
      remedy: () => 'Stop them, or make them close the device.',
      users: readOpenNodes(system).map(({ pid, command, node }) => ({
        text: `${command} (pid ${pid}) has ${node} open`,
        modules: owners.of(node),
      })),
    },
    {
      code: 'used-by-interface',
      headline: 'likely provides these network interfaces',
      remedy: () => 'Unloading it removes them, and ends the connections that use them.',
      users: readInterfaces(system).map(({ name, module, kind }) => ({
        text: name,
        modules: module ? [module] : kind ? [kind, ...named(`rtnl-link-${kind}`)] : [],
      })),
    },
    {
      code: 'used-by-device',
      headline: 'drives these devices',
      remedy: () => 'Unloading it leaves them without a driver. Stop whatever uses them first.',
      users: readDevices(system).map(({ path, driver, module }) => ({
        text: `${path} (driver ${driver})`,
        modules: module ? [module] : [],
      })),
    },
  ];
}

export function likelyUsers(machine: Machine, modules: string[]): Finding[] {
  if (modules.length === 0) return [];
  const kinds = kindsOfUsers(machine);
  return modules.flatMap((module) =>
    kinds.flatMap(({ code, headline, remedy, users }) => {
      const own = users.filter((user) => [...user.modules].includes(module));
      if (own.length === 0) return [];
      const more = own.length > MAX_LINES ? [`and ${own.length - MAX_LINES} more`] : [];
      const message = [`${module} ${headline}:`, ...own.slice(0, MAX_LINES).map(({ text }) => text), ...more].join(
        '\n',
      );
      return [note(code, message, { module, remedy: remedy(own.flatMap(({ stop }) => stop ?? [])) })];
    }),
  );
}
