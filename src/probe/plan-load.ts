import { moduleNameOf } from '../formats/names.js';
import { joinParameters } from '../formats/parameters.js';
import type { ModuleTree } from '../tree/tree.js';
import { type Cause, type Plan, REQUESTED, runTasks, type Softdep, softdepsOf, type Step, type Task } from './plan.js';
import { type Match, matchFor, resolveOrFail } from './resolve.js';

export interface LoadPlanOptions {
  /** `name=value` words for the module itself, after those from the configuration. */
  parameters?: string[];
  /** Skips the module's own `install` and `softdep` rules, as `modprobe -i` does. */
  ignoreInstall?: boolean;
  /** Lets the blacklist stop a module's own name, and not only its aliases. */
  useBlacklist?: boolean;
}

/** A module within one plan. As in kmod, a module that is reached by an alias is a separate entry. */
interface Member {
  match: Match;
  expanded: boolean;
  required: boolean;
  skipsInstall: boolean;
}

interface Placed {
  member: Member;
  cause: Cause;
}

function toStep(tree: ModuleTree, { match, required, skipsInstall }: Member, cause: Cause, extra: string): Step {
  const { name, alias, path, builtin } = match;
  const optionRules = tree.config.options.named(name, alias ?? name);
  const install = skipsInstall ? undefined : tree.config.install.first(name);
  const configured = optionRules.length === 0 ? '' : optionRules.map((rule) => rule.value).join(' ');
  return {
    action: install ? 'install' : path !== null ? 'insmod' : builtin ? 'builtin' : 'missing',
    module: name,
    path,
    builtin,
    options: configured === '' ? extra : `${configured} ${extra}`,
    command: install?.value ?? null,
    required,
    after: null,
    cause,
    rules: install ? [...optionRules, install] : optionRules,
  };
}

/** A module may appear more than once, as `--show-depends` shows. A run skips the modules that are loaded by then. */
function orderMembers(tree: ModuleTree, target: Member, ignoreInstall: boolean): Placed[] {
  const keyOf = ({ name, alias }: Match): string => (alias === null ? name : `${name}\0${alias}`);
  const members = new Map([[keyOf(target.match), target]]);
  const memberFor = (match: Match): Member => {
    const key = keyOf(match);
    if (!members.has(key)) members.set(key, { match, expanded: false, required: false, skipsInstall: false });
    return members.get(key)!;
  };
  const order: Placed[] = [];

  const place =
    (member: Member, cause: Cause, skipsInstall: boolean): Task =>
    () => {
      member.skipsInstall = skipsInstall;
      order.push({ member, cause });
      return [];
    };
  const withSoftdeps =
    (member: Member, cause: Cause): Task =>
    () => {
      const { pre, post } = softdepsOf(tree, member.match.name);
      if (pre.length + post.length === 0) return place(member, cause, false)();
      const expand = (softdep: Softdep): Task => withDependencies(memberFor(softdep.match), softdep.cause);
      return [...pre.map(expand), place(member, cause, true), ...post.map(expand)];
    };
  const withDependencies =
    (member: Member, cause: Cause): Task =>
    () => {
      if (member.expanded) return [];
      member.expanded = true;
      const of = member.match.name;
      const dependencies = (tree.module(of)?.dependencies ?? []).toReversed().map((path) => {
        const dependency = memberFor(matchFor(tree, moduleNameOf(path), 'module', { path }));
        dependency.required ||= member === target;
        return withSoftdeps(dependency, { kind: 'dependency', of, rule: null });
      });
      return [
        ...dependencies,
        member === target && ignoreInstall ? place(member, cause, true) : withSoftdeps(member, cause),
      ];
    };

  runTasks(withDependencies(target, REQUESTED));
  return order;
}

export function planLoadOf(tree: ModuleTree, match: Match, options: LoadPlanOptions = {}): Plan {
  const [blacklistedBy = null] =
    options.useBlacklist || match.alias !== null ? tree.config.blacklist.named(match.name) : [];
  const target: Member = { match, expanded: false, required: true, skipsInstall: false };
  const order = blacklistedBy ? [] : orderMembers(tree, target, options.ignoreInstall ?? false);
  const extra = joinParameters(options.parameters ?? []);
  const steps = order.map(({ member, cause }) =>
    member === target ? toStep(tree, member, REQUESTED, extra) : toStep(tree, member, cause, ''),
  );
  return { kind: 'load', target: match, blacklistedBy, steps };
}

/** The plan for insmod: it loads this file, and uses no index or configuration. */
export function planInsertion(path: string, parameters: string[]): Plan {
  const target: Match = { name: moduleNameOf(path), source: 'file', alias: null, path, builtin: false, rule: null };
  const step: Step = {
    action: 'insmod',
    module: target.name,
    path,
    builtin: false,
    options: joinParameters(parameters),
    command: null,
    required: true,
    after: null,
    cause: REQUESTED,
    rules: [],
  };
  return { kind: 'load', target, blacklistedBy: null, steps: [step] };
}

/** A plan for each module that the name or alias resolves to. */
export function planLoad(tree: ModuleTree, name: string, options: LoadPlanOptions = {}): Plan[] {
  return resolveOrFail(tree, name).map((match) => planLoadOf(tree, match, options));
}
