// Matching what each module needs with what the others, and the kernel, export.
import type { ProblemSink } from '../errors.js';
import { withoutDot } from '../module/symbols.js';
import type { Candidate } from './choose.js';
import { type Scan, unpack } from './scan.js';

const KERNEL = -1;

export interface ScannedModule extends Candidate {
  scan: Scan;
}

interface Provider {
  /** A position in the list of modules, or KERNEL. */
  owner: number;
  crc: number;
}

export interface LinkOptions {
  /** The kernel's exports and their CRCs, where they are known. */
  kernelSymbols: ReadonlyMap<string, number> | undefined;
  symbolPrefix: string;
  reportUnknown: boolean;
  checkVersions: boolean;
  report: ProblemSink;
  onDependency?: (user: string, symbol: string, provider: string) => void;
}

export interface Links {
  /** Each symbol that a module exports, with that module's position. */
  exporters: Map<string, number>;
  /** For each module, those that it needs directly, in the order that it first needs them. */
  needs: number[][];
}

export function linkModules(modules: ScannedModule[], options: LinkOptions): Links {
  const { symbolPrefix, report } = options;
  const unprefixed = (name: string): string => (symbolPrefix && name.startsWith(symbolPrefix) ? name.slice(1) : name);
  const warn = (message: string): void => report({ severity: 'warning', message });

  const providers = new Map<string, Provider>();
  for (const [name, crc] of options.kernelSymbols ?? []) providers.set(name, { owner: KERNEL, crc });
  modules.forEach(({ scan }, owner) => {
    unpack(scan.exports).forEach((name, at) => providers.set(unprefixed(name), { owner, crc: scan.exportCrcs[at]! }));
  });

  const lastUser = new Int32Array(modules.length).fill(-1);
  const needs = modules.map(({ path, scan }, user) => {
    const needed: number[] = [];
    const weak = new Set(options.reportUnknown ? scan.imports.weak : undefined);
    unpack(scan.imports.names).forEach((name, at) => {
      const provider = providers.get(unprefixed(withoutDot(name)));
      if (options.reportUnknown && !weak.has(at)) {
        if (!provider) warn(`${path} needs unknown symbol ${name}`);
        else if (options.checkVersions && provider.crc !== scan.imports.crcs[at]) {
          warn(`${path} disagrees about version of symbol ${name}`);
        }
      }
      if (!provider || provider.owner === KERNEL || lastUser[provider.owner] === user) return;
      lastUser[provider.owner] = user;
      needed.push(provider.owner);
      options.onDependency?.(path, unprefixed(withoutDot(name)), modules[provider.owner]!.path);
    });
    return needed;
  });
  const exporters = new Map<string, number>();
  for (const [name, { owner }] of providers) if (owner !== KERNEL) exporters.set(name, owner);
  return { exporters, needs };
}
