// Matching what each module needs with what the others, and the kernel, export.
import type { ProblemSink } from '../errors.js';
import type { Candidate } from './choose.js';
import { type Scan, unpack } from './scan.js';

export interface ScannedModule extends Candidate {
  scan: Scan;
}

export interface LinkOptions {
  /** The kernel's exports and their CRCs, where they are known. */
  kernelSymbols: ReadonlyMap<string, number> | undefined;
  symbolPrefix: string;
  /** Warns about symbols that nothing exports, and about CRCs that differ if the scans include CRCs. */
  reportUnknown: boolean;
  report: ProblemSink;
  onDependency?: (user: string, symbol: string, provider: string) => void;
}

export interface Links {
  /** Each symbol that a module exports, with that module's position. */
  exporters: Map<string, number>;
  /** For each module, those that it needs directly, in the order that it first needs them. */
  needs: number[][];
}

/** A Bloom filter that reads only a few characters of a name, and needs no separate string for it. */
class NameFilter {
  private readonly bits = new Uint8Array(1 << 16);

  add(name: string): void {
    const slot = NameFilter.slotOf(name, 0, name.length);
    this.bits[slot >> 3]! |= 1 << (slot & 7);
  }

  mayContain(text: string, start: number, end: number): boolean {
    const slot = NameFilter.slotOf(text, start, end);
    return (this.bits[slot >> 3]! & (1 << (slot & 7))) !== 0;
  }

  private static slotOf(text: string, start: number, end: number): number {
    let hash = end - start;
    for (let at = start; at < end; at += 4) hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    return hash >>> 13;
  }
}

export function linkModules(modules: ScannedModule[], options: LinkOptions): Links {
  const { symbolPrefix, reportUnknown, report } = options;
  const unprefixed = (name: string): string => (symbolPrefix && name.startsWith(symbolPrefix) ? name.slice(1) : name);
  const warn = (message: string): void => report({ severity: 'warning', message });

  const exporters = new Map<string, number>();
  const crcs = new Map(reportUnknown ? options.kernelSymbols : undefined);
  const exported = new NameFilter();
  modules.forEach(({ scan }, owner) => {
    unpack(scan.exports).forEach((written, at) => {
      const name = unprefixed(written);
      exporters.set(name, owner);
      exported.add(name);
      if (reportUnknown) crcs.set(name, scan.exportCrcs?.[at] ?? 0);
    });
  });

  const lastUser = new Int32Array(modules.length).fill(-1);
  const needs = modules.map(({ path, scan }, user) => {
    const { imports } = scan;
    const needed: number[] = [];
    const weak = scan.weakImports && new Set(scan.weakImports);
    for (let at = 0, start = 0, end; (end = imports.indexOf('\0', start)) >= 0; at++, start = end + 1) {
      // PowerPC's leading dot and the architecture's prefix are not part of the exported name.
      let from = imports[start] === '.' ? start + 1 : start;
      if (from < end && symbolPrefix && imports.startsWith(symbolPrefix, from)) from++;
      // Most of a tree's 300,000 imports come from the kernel, and only -e needs their names.
      if (!reportUnknown && !exported.mayContain(imports, from, end)) continue;
      const name = imports.slice(from, end);
      if (reportUnknown && !weak?.has(at)) {
        const crc = crcs.get(name);
        if (crc === undefined) warn(`${path} needs unknown symbol ${imports.slice(start, end)}`);
        else if (scan.importCrcs && crc !== scan.importCrcs[at]) {
          warn(`${path} disagrees about version of symbol ${imports.slice(start, end)}`);
        }
      }
      const owner = exporters.get(name);
      if (owner === undefined || lastUser[owner] === user) continue;
      lastUser[owner] = user;
      needed.push(owner);
      options.onDependency?.(path, name, modules[owner]!.path);
    }
    return needed;
  });
  return { exporters, needs };
}
