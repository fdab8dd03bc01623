// What may be concluded from a system's /proc, /sys and /dev about one tree.
import { expected } from '../../errors.js';
import { type Kernel, type LoadedModule, loadedModules } from '../../kernel/kernel.js';
import { linuxKernel } from '../../kernel/linux/linux.js';
import { releaseInUse, System } from '../../machine/system.js';
import type { ModuleTree } from '../../tree/tree.js';

export interface Machine {
  tree: ModuleTree;
  system: System;
  kernel: Kernel | undefined;
  /** Whether /proc, /sys and /dev are about this machine. The host's say nothing about a fake kernel. */
  isVisible: boolean;
  /** Whether they are also about the tree's kernel. */
  isRunning: boolean;
  /** The release that is running, if the tree is for another one. */
  otherRelease: string | undefined;
  /** Whether the system boots with this tree, and not with one in another directory. */
  isInstalled: boolean;
  /** The modules in the kernel, whichever release it is. */
  loaded: ReadonlyMap<string, LoadedModule>;
}

/** The kernel that runs on the host, or that was captured in the tree's image. */
export function systemKernel({ options }: ModuleTree): Kernel {
  return linuxKernel({ root: options.root });
}

export async function openMachine(tree: ModuleTree, kernel: Kernel | undefined): Promise<Machine> {
  const { root, release, location } = tree;
  const system = new System(root);
  const isVisible = root.isImage || kernel?.isLinux === true;
  const inUse = (isVisible && releaseInUse(root)) || release;
  const modules = await (kernel && loadedModules(kernel).catch(expected));
  if (modules instanceof Error) system.notChecked.add(`the loaded modules (${modules.message})`);
  return {
    tree,
    system,
    kernel,
    isVisible,
    isRunning: isVisible && inUse === release,
    otherRelease: inUse === release ? undefined : inUse,
    isInstalled: ['/lib/modules', '/usr/lib/modules'].some(
      (path) => location.parent.replace(/\/+/g, '/') === root.path(path),
    ),
    loaded: new Map((modules instanceof Error ? [] : (modules ?? [])).map((module) => [module.name, module])),
  };
}
