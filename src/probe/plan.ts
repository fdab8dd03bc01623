// A plan is what modprobe would do, as data. Queries print it, `explain` judges it, and a load or removal runs it.
import { type Rule, softdepWords } from '../config/modprobe.js';
import type { ModuleTree } from '../tree/tree.js';
import { type Match, resolve } from './resolve.js';

/** Why a step is in a plan. */
export interface Cause {
  kind: 'requested' | 'dependency' | 'softdep-pre' | 'softdep-post' | 'holder';
  /** The module that it is a dependency, softdep or holder of. */
  of: string | null;
  /** The softdep rule. */
  rule: Rule | null;
}

export interface Step {
  /** In a load, `builtin` and `missing` stand for a module that has no file. */
  action: 'insmod' | 'install' | 'rmmod' | 'remove' | 'builtin' | 'missing';
  module: string;
  path: string | null;
  builtin: boolean;
  /** For the kernel, or for `$CMDLINE_OPTS`. */
  options: string;
  /** The shell command of an `install` or `remove` step. */
  command: string | null;
  /** Whether the plan fails if this step does. */
  required: boolean;
  /** In a removal, the position of the step that must have been carried out for this one to run. */
  after: number | null;
  cause: Cause;
  /** The `options`, `install` and `remove` rules that shaped it. */
  rules: Rule[];
}

export interface Plan {
  kind: 'load' | 'remove';
  target: Match;
  /** The rule that leaves a load without steps. */
  blacklistedBy: Rule | null;
  steps: Step[];
}

export const REQUESTED: Cause = { kind: 'requested', of: null, rule: null };

export interface Softdep {
  match: Match;
  cause: Cause;
}

/** The modules that the first matching softdep rule names. A name that stands for nothing is passed over. */
export function softdepsOf(tree: ModuleTree, module: string): { pre: Softdep[]; post: Softdep[] } {
  const rule = tree.config.softdep.first(module);
  const words = rule ? softdepWords(rule) : [];
  const matchesOf = new Map([...new Set(words.map(({ name }) => name))].map((name) => [name, resolve(tree, name)]));
  const resolved = (when: 'pre' | 'post'): Softdep[] => {
    const cause: Cause = { kind: `softdep-${when}`, of: module, rule: rule ?? null };
    const matches = words.filter((word) => word.when === when).flatMap((word) => matchesOf.get(word.name)!);
    return matches.map((match) => ({ match, cause }));
  };
  return { pre: resolved('pre'), post: resolved('post') };
}

/** A task does its part and gives the tasks that come next, ahead of all that wait. */
export type Task = () => Task[];

/** Depth-first work on a list rather than the call stack, which a long chain of softdeps would overflow. */
export function runTasks(first: Task): void {
  for (const waiting = [first]; waiting.length > 0;) for (const task of waiting.pop()!().reverse()) waiting.push(task);
}
