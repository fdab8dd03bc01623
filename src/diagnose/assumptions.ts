// What explain and check both assume about the kernel.
import { bareExport, type Export, type Policy } from '../kernel/rules/loader.js';
import { readPolicy } from '../kernel/rules/policy.js';
import { runningRelease } from '../tree/location.js';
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

/** The host's settings say nothing of a kernel that it is not running. */
export function policyFor(tree: ModuleTree): Policy {
  return tree.root.isImage || tree.release === runningRelease() ? readPolicy(tree) : {};
}
