// The order in which dependencies are listed, and the cycles that make such an order impossible.
type Graph = readonly (readonly number[])[];

/**
 * Each module's place in kmod's topological order, users before what they use, or -1 for one that is in a cycle or
 * is needed from one. The bytes of modules.dep depend on this being exactly the same order.
 */
export function rankModules(needs: Graph): Int32Array {
  const users = new Int32Array(needs.length);
  for (const needed of needs) for (const module of needed) users[module]!++;
  const ranks = new Int32Array(needs.length).fill(-1);
  const stack = [...needs.keys()].filter((module) => users[module] === 0);
  for (let rank = 0, module; (module = stack.pop()) !== undefined; rank++) {
    ranks[module] = rank;
    for (const needed of needs[module]!) if (--users[needed]! === 0) stack.push(needed);
  }
  return ranks;
}

/** Makes a function that gives all that a module needs, directly or not, by rank. */
export function transitiveNeeds(needs: Graph, ranks: Int32Array): (module: number) => number[] {
  const seenBy = new Int32Array(needs.length).fill(-1);
  return (start) => {
    const found: number[] = [];
    for (let next = -1; next < found.length; next++) {
      for (const needed of needs[next < 0 ? start : found[next]!]!) {
        if (seenBy[needed] === start) continue;
        seenBy[needed] = start;
        found.push(needed);
      }
    }
    return found.sort((a, b) => ranks[a]! - ranks[b]!);
  };
}

/** The unranked modules, without those that a cycle needs but that lead to no cycle themselves. */
function modulesAmongCycles(needs: Graph, ranks: Int32Array): Set<number> {
  const left = new Set([...needs.keys()].filter((module) => ranks[module] === -1));
  const users = needs.map((): number[] => []);
  for (const module of left) for (const needed of needs[module]!) users[needed]!.push(module);
  const open = needs.map((needed) => needed.length);
  const leaves = [...left].filter((module) => open[module] === 0);
  for (const leaf of leaves) {
    left.delete(leaf);
    for (const user of users[leaf]!) if (--open[user]! === 0) leaves.push(user);
  }
  return left;
}

/** Cycles that start and end with this module: one for each module that it reaches and that needs it directly. */
function cyclesThrough(start: number, needs: Graph, candidates: Set<number>): number[][] {
  const cycles: number[][] = [];
  const parents = new Map<number, number>();
  const stack = needs[start]!.map((needed): [number, number] => [needed, start]);
  for (let edge; (edge = stack.pop());) {
    const [module, parent] = edge;
    if (module === start) {
      const cycle = [start];
      for (let at = parent; at !== start; at = parents.get(at)!) cycle.push(at);
      cycles.push([...cycle, start].reverse());
    } else if (candidates.has(module) && !parents.has(module)) {
      parents.set(module, parent);
      for (const needed of needs[module]!) stack.push([needed, module]);
    }
  }
  return cycles;
}

/** Enough cycles to show every module that is in one. */
export function findCycles(needs: Graph, ranks: Int32Array): number[][] {
  const candidates = modulesAmongCycles(needs, ranks);
  const waiting = Uint8Array.from(needs.keys(), (module) => Number(candidates.has(module)));
  const cycles: number[][] = [];
  for (let start = waiting.indexOf(1); start >= 0;) {
    const found = cyclesThrough(start, needs, candidates);
    for (const cycle of found) cycles.push(cycle);
    for (const member of [start, ...found.flat()]) waiting[member] = 0;
    // kmod's output continues after the last member of the previous cycle, and wraps around.
    const next = waiting.indexOf(1, found.at(-1)?.at(-2) ?? start);
    start = next >= 0 ? next : waiting.indexOf(1);
  }
  return cycles;
}
