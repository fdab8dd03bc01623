// The fake kernel's state, with indexes that make a load cost the same however many modules are loaded.
import type { LoadedModule } from '../kernel.js';
import type { Export } from '../rules/loader.js';
import type { FakeModule, FakeState } from './state.js';

export class ModuleTable {
  private readonly byName = new Map<string, FakeModule>();
  /** For each module, those that use it, the oldest first. */
  private readonly holders = new Map<string, Set<string>>();
  /** Built on first use, because only a load needs it. */
  private exportIndex: Map<string, Export> | undefined;

  /** Change `state.modules` only through `add` and `remove`. */
  constructor(readonly state: FakeState) {
    for (const module of state.modules.toReversed()) this.index(module);
  }

  get(name: string): FakeModule | undefined {
    return this.byName.get(name);
  }

  get exports(): ReadonlyMap<string, Export> {
    if (!this.exportIndex) {
      this.exportIndex = new Map();
      for (const module of this.state.modules) this.indexExports(module);
    }
    return this.exportIndex;
  }

  describe({ name, size, pins, permanent }: FakeModule): LoadedModule {
    const holders = [...(this.holders.get(name) ?? [])].reverse();
    return { name, size, state: 'live', useCount: holders.length + pins, holders, ...(permanent && { permanent }) };
  }

  add(module: FakeModule): void {
    this.state.modules.unshift(module);
    this.index(module);
    this.indexExports(module);
  }

  remove(module: FakeModule): void {
    const { modules } = this.state;
    modules.splice(modules.indexOf(module), 1);
    this.byName.delete(module.name);
    for (const used of module.uses) this.holders.get(used)?.delete(module.name);
    for (const { name } of module.exports) this.exportIndex?.delete(name);
  }

  private index(module: FakeModule): void {
    this.byName.set(module.name, module);
    for (const used of module.uses)
      this.holders.set(used, (this.holders.get(used) ?? new Set<string>()).add(module.name));
  }

  private indexExports({ name: owner, proprietary, exports }: FakeModule): void {
    for (const symbol of exports) this.exportIndex?.set(symbol.name, { ...symbol, owner, proprietary });
  }
}
