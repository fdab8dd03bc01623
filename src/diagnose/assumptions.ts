// What explain and check both assume about the kernel.
import { mayBeRunning, readKernelConfig } from '../kernel/rules/config.js';
import { bareExport, type Export, type Policy } from '../kernel/rules/loader.js';
import { builtInPolicy, readPolicy } from '../kernel/rules/policy.js';
import type { ModuleTree } from '../tree/tree.js';

/** The exports of a module that cannot be read count as present, so it is reported once, and not for each user. */
export function presumedExport(
  tree: ModuleTree,
  symbol: string,
  isUnreadable: (module: string) => boolean,
): Export | undefined {
  const owner = tree.exporterOf(symbol);
  return owner !== undefined && isUnreadable(owner) ? bareExport(owner) : undefined;
}

/** The settings in /proc and /sys do not apply to a kernel that the host is not running. */
export function policyFor(tree: ModuleTree): Policy {
  const builtIn = builtInPolicy(readKernelConfig(tree));
  return tree.root.isImage || mayBeRunning(tree) ? readPolicy(tree.root, builtIn) : builtIn;
}
