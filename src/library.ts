// The library's functions that take a tree. Each accepts the public `Tree`, and passes on the class behind it.
import { check as checkIn, type CheckOptions, type CheckReport } from './diagnose/check/check.js';
import { explain as explainIn, type ExplainOptions } from './diagnose/explain/explain.js';
import type { Explanation } from './diagnose/explain/explanation.js';
import { KmodError } from './errors.js';
import { fakeKernel as fakeKernelIn, type FakeKernelOptions } from './kernel/fake/fake.js';
import type { Kernel } from './kernel/kernel.js';
import { closure as closureIn, type Closure } from './probe/closure.js';
import { planLoad as planLoadIn, type LoadPlanOptions } from './probe/plan-load.js';
import { planRemoval as planRemovalIn, type RemovalPlanOptions } from './probe/plan-removal.js';
import type { Plan } from './probe/plan.js';
import { resolve as resolveIn, type Match } from './probe/resolve.js';
import { ModuleTree, type Tree, type TreeOptions } from './tree/tree.js';

function opened(tree: Tree): ModuleTree {
  if (tree instanceof ModuleTree) return tree;
  throw new KmodError('KMOD_BAD_ARGUMENT', 'the tree must be one that openTree() returned');
}

/** Opens the module directory of the running kernel, or of the kernel or image that the options name. */
export function openTree(options: TreeOptions = {}): Tree {
  return new ModuleTree(options);
}

/** The modules that a name or alias resolves to. The list is empty if there are none. */
export function resolve(tree: Tree, name: string): Match[] {
  return resolveIn(opened(tree), name);
}

/** A load plan for each module that the name or alias resolves to. */
export function planLoad(tree: Tree, name: string, options?: LoadPlanOptions): Plan[] {
  return planLoadIn(opened(tree), name, options);
}

/** An unload plan for each module that the name or alias resolves to. Unused dependencies are unloaded too. */
export async function planRemoval(
  tree: Tree,
  kernel: Kernel,
  name: string,
  options?: RemovalPlanOptions,
): Promise<Plan[]> {
  return planRemovalIn(opened(tree), kernel, name, options);
}

/** The modules that these names resolve to, with all their dependencies, softdeps, weakdeps and firmware. */
export async function closure(tree: Tree, names: readonly string[]): Promise<Closure> {
  return closureIn(opened(tree), names);
}

/**
 * Says whether a module would load, and if not why, without changing anything.
 * A name or alias is judged as modprobe would load it, and a file as insmod would.
 */
export async function explain(tree: Tree, name: string, options?: ExplainOptions): Promise<Explanation> {
  return explainIn(opened(tree), name, options);
}

/** Checks the configuration and the tree, without changing anything. */
export async function check(tree: Tree, options?: CheckOptions): Promise<CheckReport> {
  return checkIn(opened(tree), options);
}

/** A model of Linux's module loader, kept in memory or in a file. */
export function fakeKernel(options: FakeKernelOptions = {}): Kernel {
  return fakeKernelIn({ ...options, tree: options.tree && opened(options.tree) });
}
