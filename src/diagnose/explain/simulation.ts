// The kernel as it would be after each step of a plan, for the loader's rules to judge.
import { moduleNameOf } from '../../formats/names.js';
import { type Kernel, type LoadedModule, loadedModules, type LoadRequest } from '../../kernel/kernel.js';
import { type KernelIdentity, readIdentity } from '../../kernel/rules/identity.js';
import type { Linked } from '../../kernel/rules/linking.js';
import {
  bareExport,
  type Export,
  exportsOf,
  isProprietary,
  judgeLoad,
  type Policy,
} from '../../kernel/rules/loader.js';
import { statedDependencies } from '../../module/fields.js';
import type { Linkage } from '../../module/linkage.js';
import type { ModuleTree } from '../../tree/tree.js';
import { policyFor } from '../assumptions.js';
import type { ModuleFiles } from './module-files.js';

/** What is known about the kernel before any step is taken. */
export interface StartingPoint {
  tree: ModuleTree;
  kernel: Kernel | undefined;
  files: ModuleFiles;
  loaded: ReadonlyMap<string, LoadedModule>;
  policy: Policy;
  /** Read on first use, because most removals do not need it. */
  symbols(): Promise<KernelSymbols>;
}

export interface KernelSymbols {
  identity: KernelIdentity;
  /** Each export that the running kernel lists, with its module, or null for the kernel's own. */
  live: ReadonlyMap<string, string | null>;
  /** The running kernel lists its own exports, so a symbol that it does not list is not there. */
  liveListIsComplete: boolean;
  liveOwners: ReadonlySet<string | null>;
}

export async function startingPoint(tree: ModuleTree, files: ModuleFiles, kernel?: Kernel): Promise<StartingPoint> {
  const read = async (): Promise<KernelSymbols> => {
    const live = (await kernel?.exportedSymbols?.()) ?? new Map<string, null>();
    const liveOwners = new Set(live.values());
    const identity = await readIdentity(tree, files.linkage);
    return { identity, live, liveOwners, liveListIsComplete: liveOwners.has(null) };
  };
  let symbols: Promise<KernelSymbols> | undefined;
  const loaded = new Map((kernel ? await loadedModules(kernel) : []).map((module) => [module.name, module]));
  return { tree, kernel, files, loaded, policy: policyFor(tree), symbols: () => (symbols ??= read()) };
}

/** What a verdict has to assume about the kernel itself. */
export function blindSpot({ identity, liveListIsComplete }: KernelSymbols): string | undefined {
  if (!identity.build) return "the kernel's architecture and vermagic (its tree has no module to read them from)";
  if (identity.exportsAreKnown) return undefined;
  return `${liveListIsComplete ? 'the CRCs and licences of ' : ''}the kernel's own symbols (no Module.symvers)`;
}

export class Simulation {
  private modules: Map<string, LoadedModule>;
  /** The modules that steps have loaded. */
  private added = new Set<string>();
  private exports = new Map<string, Export>();

  constructor(private readonly start: StartingPoint) {
    this.modules = new Map(start.loaded);
  }

  get loaded(): ReadonlyMap<string, LoadedModule> {
    return this.modules;
  }

  /** Whether the module has been loaded since before the first step. */
  isOriginal(name: string): boolean {
    return this.modules.has(name) && !this.added.has(name);
  }

  /** Returns a function that goes back to the present state. */
  checkpoint(): () => void {
    const saved = [new Map(this.modules), new Set(this.added), new Map(this.exports)] as const;
    return () => void ([this.modules, this.added, this.exports] = saved);
  }

  async judge(module: Linkage, request: Omit<LoadRequest, 'path'>): Promise<Linked> {
    const { tree, policy } = this.start;
    const symbols = await this.start.symbols();
    for (const exporter of new Set(module.imports.map(({ name }) => tree.exporterOf(name)))) {
      if (exporter !== undefined) await this.learnExports(exporter, symbols);
    }
    const { build, traits } = symbols.identity;
    const isLoaded = (name: string): boolean => this.modules.has(name);
    const findExport = (symbol: string): Export | undefined => this.findExport(symbol, symbols);
    return judgeLoad(module, { build, traits, policy, isLoaded, findExport }, request);
  }

  add(module: Linkage, { uses, proprietary }: Linked): void {
    const { name, size } = module;
    for (const [symbol, found] of exportsOf(module, proprietary)) this.exports.set(symbol, found);
    for (const used of uses) this.changeHolders(used, (holders) => [...holders, name]);
    const permanent = module.permanent || undefined;
    this.modules.set(name, { name, size, state: 'live', useCount: 0, holders: [], permanent });
    this.added.add(name);
  }

  remove(name: string): void {
    this.modules.delete(name);
    for (const [symbol, { owner }] of this.exports) if (owner === name) this.exports.delete(symbol);
    for (const { name: used, holders } of this.modules.values()) {
      if (holders.includes(name)) this.changeHolders(used, () => holders.filter((holder) => holder !== name));
    }
  }

  /** The modules that this one was built against and that are not loaded, if its symbols cannot show that. */
  async absentDependencies({ fields }: Linkage): Promise<string[]> {
    const stated = (await this.start.symbols()).identity.exportsAreKnown ? [] : statedDependencies(fields);
    return stated.map(moduleNameOf).filter((name) => !this.modules.has(name));
  }

  private changeHolders(name: string, change: (holders: string[]) => string[]): void {
    const module = this.modules.get(name);
    if (!module) return;
    const holders = change(module.holders);
    const useCount = module.useCount === null ? null : module.useCount + holders.length - module.holders.length;
    this.modules.set(name, { ...module, holders, useCount });
  }

  /** The kernel does not show a loaded module's CRCs, so they are taken from the file in the tree. */
  private async learnExports(exporter: string, { live, liveOwners }: KernelSymbols): Promise<void> {
    const { tree, files, loaded } = this.start;
    const module = loaded.size > 0 ? await files.tryLinkage(tree.module(exporter)?.path) : undefined;
    if (!module || !this.isOriginal(module.name)) return;
    // A module that uses a proprietary one counts as proprietary too.
    const needed = await Promise.all(tree.module(exporter)!.dependencies.map((path) => files.tryLinkage(path)));
    const proprietary = [module, ...needed].some((linkage) => linkage !== undefined && isProprietary(linkage));
    for (const [symbol, found] of exportsOf(module, proprietary)) {
      if (!liveOwners.has(module.name) || live.get(symbol) === module.name) this.exports.set(symbol, found);
    }
  }

  private findExport(symbol: string, { identity, live, liveListIsComplete }: KernelSymbols): Export | undefined {
    const owner = live.get(symbol);
    const isLive = owner === null || (owner !== undefined && this.isOriginal(owner));
    const trustsTree = identity.exportsAreKnown || !liveListIsComplete;
    return (
      this.exports.get(symbol) ??
      (trustsTree ? identity.ownExport(symbol) : undefined) ??
      (isLive ? bareExport(owner) : undefined)
    );
  }
}
