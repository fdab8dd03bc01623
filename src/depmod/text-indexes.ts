// The indexes that are text. Their first lines are part of the format.
import type { ProblemSink } from '../errors.js';
import { formatDevname, type StaticNode } from '../formats/devname.js';
import { compareText } from '../formats/text.js';
import { indexTooLarge } from '../formats/trie-writer.js';
import { OFFSET_MASK } from '../formats/trie.js';
import { KERNEL, type Links, type ScannedModule } from './link.js';
import { transitiveNeeds } from './order.js';
import { unpack } from './scan.js';

/** The modules in output order, with what the text and the binary indexes both list. */
export interface Listing {
  modules: ScannedModule[];
  dependencyLines: string[];
  aliases: string[][];
  /** Each export with its module's position, by name. */
  symbols: [name: string, owner: number][];
}

export function makeListing(modules: ScannedModule[], links: Links, ranks: Int32Array): Listing {
  const needsOf = transitiveNeeds(links.needs, ranks);
  let total = 0;
  const dependencyLines = modules.map(({ listedPath }, position) => {
    const line = [`${listedPath}:`, ...needsOf(position).map((needed) => modules[needed]!.listedPath)].join(' ');
    if ((total += line.length) > OFFSET_MASK) throw indexTooLarge();
    return line;
  });
  const symbols: Listing['symbols'] = [];
  for (const [name, { owner }] of links.providers) if (owner !== KERNEL) symbols.push([name, owner]);
  symbols.sort((a, b) => compareText(a[0], b[0]));
  return { modules, dependencyLines, aliases: modules.map(({ scan }) => unpack(scan.aliases)), symbols };
}

function staticNodeOf(module: string, aliases: string[], report: ProblemSink): StaticNode | undefined {
  let node: string | undefined;
  let device: RegExpExecArray | null = null;
  for (const alias of aliases) {
    if (alias.startsWith('devname:')) node = alias.slice('devname:'.length);
    else if (alias.includes('-major-')) device = /^(char|block)-major-(\d+)-(\d+)/.exec(alias) ?? device;
    if (node !== undefined && device) {
      return {
        module,
        node,
        type: device[1] === 'char' ? 'character' : 'block',
        major: +device[2]!,
        minor: +device[3]!,
      };
    }
  }
  if (node !== undefined) {
    const message = `Module '${module}' has devname (${node}) but lacks major and minor information. Ignoring.`;
    report({ severity: 'error', message });
  }
  return undefined;
}

/** By file name, in the order that `depmod -n` prints them. */
export function textIndexes(listing: Listing, report: ProblemSink): Map<string, string> {
  const { modules, dependencyLines, aliases, symbols } = listing;
  const lines = (kind: 'softdep' | 'weakdep'): string =>
    modules
      .map(({ name, scan }) =>
        unpack(scan[`${kind}s`])
          .map((value) => `${kind} ${name} ${value}\n`)
          .join(''),
      )
      .join('');
  const aliasLines = modules.map(({ name }, at) => aliases[at]!.map((alias) => `alias ${alias} ${name}\n`).join(''));
  const symbolLines = symbols.map(([symbol, owner]) => `alias symbol:${symbol} ${modules[owner]!.name}\n`);
  const nodes = modules.flatMap(({ name }, at) => staticNodeOf(name, aliases[at]!, report) ?? []).map(formatDevname);
  return new Map([
    ['modules.dep', dependencyLines.map((line) => `${line}\n`).join('')],
    ['modules.alias', `# Aliases extracted from modules themselves.\n${aliasLines.join('')}`],
    ['modules.softdep', `# Soft dependencies extracted from modules themselves.\n${lines('softdep')}`],
    ['modules.weakdep', `# Weak dependencies extracted from modules themselves.\n${lines('weakdep')}`],
    ['modules.symbols', `# Aliases for symbols, used by symbol_request().\n${symbolLines.join('')}`],
    [
      'modules.devname',
      nodes.length > 0 ? `# Device nodes to trigger on-demand module loading.\n${nodes.join('')}` : '',
    ],
  ]);
}
