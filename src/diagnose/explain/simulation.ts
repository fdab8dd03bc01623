// The kernel as it would be after each step of a plan, for the loader's rules to judge.
import { expected } from '../../errors.js';
import { moduleNameOf } from '../../formats/names.js';
import { loadedModules } from '../../kernel/kernel.js';
import { type KernelIdentity, readIdentity } from '../../kernel/rules/identity.js';
import type { Kernel } from '../../kernel/kernel.js';
import { bareExport, type Export, exportsOf, judgeLoad, type Policy, type Refusal } from '../../kernel/rules/loader.js';
import { statedDependencies } from '../../module/fields.js';
import type { Linkage } from '../../module/linkage.js';
import type { ModuleTree } from '../../tree/tree.js';
import { policyFor, presumedExport } from '../assumptions.js';
import type { ModuleFiles } from './module-files.js';

export class Simulation {
  private readonly exports = new Map<string, Export>();
  private readonly added = new Set<string>();
  private readonly unreadable = new Set<string>();
  /** The running kernel listed its own exports, so a symbol that it did not list is not there. */
  private readonly liveListIsComplete: boolean;

  private constructor(
    private readonly tree: ModuleTree,
    private readonly files: ModuleFiles,
    readonly identity: KernelIdentity,
    readonly policy: Policy,
    readonly loadedAtStart: ReadonlySet<string>,
    private readonly liveExports: ReadonlyMap<string, string | null>,
  ) {
    this.liveListIsComplete = [...liveExports.values()].includes(null);
  }

  static async start(tree: ModuleTree, kernel: Kernel | undefined, files: ModuleFiles): Promise<Simulation> {
    const loaded = new Set((kernel ? await loadedModules(kernel) : []).map(({ name }) => name));
    const liveExports = (await kernel?.exportedSymbols?.()) ?? new Map<string, null>();
    return new Simulation(tree, files, await readIdentity(tree, files.linkage), policyFor(tree), loaded, liveExports);
  }

  /** What the verdict had to take on trust about the kernel's own symbols. */
  get blindSpot(): string | undefined {
    if (!this.identity.build) return "the kernel's machine and vermagic (its tree has no module to learn them from)";
    if (this.identity.exportsAreKnown) return undefined;
    return `${this.liveListIsComplete ? 'the CRCs and licences of ' : ''}the kernel's own symbols (no Module.symvers)`;
  }

  /** The module counts as loaded afterwards even if it is refused, so that one fault is reported once. */
  async load(module: Linkage, options: string): Promise<Refusal[]> {
    for (const { name } of module.imports) await this.learnOf(this.tree.exporterOf(name));
    const { refusals } = judgeLoad(
      module,
      {
        build: this.identity.build,
        policy: this.policy,
        isLoaded: (name) => this.loadedAtStart.has(name),
        findExport: (symbol) => this.findExport(symbol),
      },
      { options },
    );
    this.add(module);
    return refusals;
  }

  /** For a module that cannot be read: whatever the index says it exports is taken to be there. */
  assumeLoaded(name: string): void {
    this.unreadable.add(name);
  }

  /** The modules that this one was built against and that are not there, where its symbols cannot show that. */
  absentDependencies({ fields }: Linkage): string[] {
    const stated = this.identity.exportsAreKnown ? [] : statedDependencies(fields);
    const present = [this.added, this.loadedAtStart, this.unreadable];
    return stated.map(moduleNameOf).filter((name) => !present.some((names) => names.has(name)));
  }

  private add(module: Linkage): void {
    this.added.add(module.name);
    for (const [symbol, found] of exportsOf(module)) this.exports.set(symbol, found);
  }

  /** A loaded module is taken to be the one in the tree, since the kernel does not show its CRCs. */
  private async learnOf(name: string | undefined): Promise<void> {
    const path = name && this.loadedAtStart.has(name) && !this.added.has(name) && this.tree.module(name)?.path;
    if (!path) return;
    this.added.add(name);
    await this.files.linkage(path).then((module) => this.add(module), expected);
  }

  private findExport(symbol: string): Export | undefined {
    const trustsTree = this.identity.exportsAreKnown || !this.liveListIsComplete;
    const found = this.exports.get(symbol) ?? (trustsTree ? this.identity.ownExport(symbol) : undefined);
    if (found) return found;
    const owner = this.liveExports.get(symbol);
    return (
      presumedExport(this.tree, symbol, (name) => this.unreadable.has(name)) ??
      (owner === undefined ? undefined : bareExport(owner))
    );
  }
}
