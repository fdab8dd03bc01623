// Which steps of a load plan must wait for which others.
import type { ModuleTree } from '../tree/tree.js';
import { softdepsOf, type Step } from './plan.js';

/** For each step that serves a post-softdep, the module that has this softdep. Dependencies of the softdep count too. */
function postSoftdepOwners(steps: readonly Step[]): (string | undefined)[] {
  const ownerByModule = new Map<string | null, string | undefined>();
  // Backwards, because a dependency or pre-softdep comes before the module that it is for.
  const owners = steps.toReversed().map(({ module, cause }) => {
    const owner = cause.kind === 'softdep-post' ? cause.of! : ownerByModule.get(cause.of);
    ownerByModule.set(module, owner);
    return owner;
  });
  return owners.reverse();
}

/** For each step, the positions of the steps that must end before it starts. All are earlier in the plan. */
export function prerequisites(tree: ModuleTree, steps: readonly Step[]): number[][] {
  const owners = postSoftdepOwners(steps);
  const lastOfModule = new Map<string | undefined, number>();
  const lastOfSoftdepList = new Map<string, number>();

  return steps.map(({ module, cause }, position) => {
    const preSoftdeps = softdepsOf(tree, module).pre.map(({ match }) => match.name);
    const needed = [...tree.dependenciesOf(module), ...preSoftdeps, owners[position]].map((name) =>
      lastOfModule.get(name),
    );
    lastOfModule.set(module, position);
    if (cause.kind === 'requested') return Array.from({ length: position }, (_, earlier) => earlier);
    if (cause.kind !== 'dependency') {
      // A softdep rule lists its modules in order, and that order can decide which driver gets a device.
      const list = `${cause.kind} ${cause.of}`;
      needed.push(lastOfSoftdepList.get(list));
      lastOfSoftdepList.set(list, position);
    }
    return needed.filter((earlier) => earlier !== undefined);
  });
}
