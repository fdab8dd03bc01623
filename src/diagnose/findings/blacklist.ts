// The ways in which a module that is meant to be blocked still gets loaded.
import { type Rule, ruleText } from '../../config/modprobe.js';
import { type BootEntry, readBootList } from '../../config/modules-load.js';
import { isGlob } from '../../formats/glob.js';
import { moduleNameOf } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { constantStatus } from '../../kernel/shell.js';
import { type Plan, softdepsOf } from '../../probe/plan.js';
import { resolve } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { policyFor } from '../assumptions.js';
import { error, type Finding, note, warning } from '../finding.js';
import { addTo } from '../grouping.js';
import { addFirst, addLines, changeLine, REMOVE_LINE, removeLine, ruleFile } from '../remedies.js';
import { listOf, placeOf } from '../wording.js';

export const KEEP_BUILTIN_OUT =
  'To disable a built-in driver, name its init function in initcall_blacklist= on the kernel command line, or use another kernel.';

/** Whether this install rule only runs `true` or `false`, which is the usual way to block a module. */
export function isBlocker(install: Rule | undefined): boolean {
  return install !== undefined && constantStatus(install.value) !== undefined;
}

/** The softdep rule that makes modprobe ignore the module's install rule. One that resolves to no module does not. */
function activeSoftdep(tree: ModuleTree, module: string): Rule | undefined {
  const { pre, post } = softdepsOf(tree, module);
  return (pre[0] ?? post[0])?.cause.rule ?? undefined;
}

export function isBlockedByInstall(tree: ModuleTree, module: string): boolean {
  return isBlocker(tree.config.install.first(module)) && !activeSoftdep(tree, module);
}

const dependentsByTree = new WeakMap<ModuleTree, Map<string, string[]>>();

/** The modules that need this one, directly or not. */
function dependentsOf(tree: ModuleTree, module: string): string[] {
  if (!dependentsByTree.has(tree)) {
    const dependents = new Map<string, string[]>();
    for (const { name, dependencies } of tree.modules())
      for (const path of dependencies) addTo(dependents, moduleNameOf(path), name);
    dependentsByTree.set(tree, dependents);
  }
  return dependentsByTree.get(tree)!.get(module) ?? [];
}

/** Adds what else a remedy that blocks the module would break. */
function withSideEffects(tree: ModuleTree, module: string, remedy: string): string {
  const users = remedy === '' ? [] : dependentsOf(tree, module).filter((user) => !isBlockedByInstall(tree, user));
  if (users.length === 0) return remedy;
  return `${remedy}\nThis also blocks ${listOf(users)}, which ${users.length > 1 ? 'need' : 'needs'} ${module}.`;
}

/** The changes that stop modprobe from loading the module in any way. Empty if it is blocked already. */
export function keepOutRemedy(tree: ModuleTree, module: string): string {
  const [install, softdep] = [tree.config.install.first(module), activeSoftdep(tree, module)];
  const blocker = `install ${module} /bin/false`;
  const needsBlocker = !isBlocker(install);
  // A second rule for the same name would leave the first one without effect, so that one is changed instead.
  const replaced = needsBlocker && install?.name === module ? install : undefined;
  const lines = [...(needsBlocker && !replaced ? [blocker] : []), ...(softdep ? [`softdep ${module} pre:`] : [])];
  const rivals = [needsBlocker && !replaced ? install : undefined, softdep].filter((rule) => rule !== undefined);
  const addition = (): string =>
    rivals.length > 0 ? addFirst(tree, module, lines, rivals) : addLines(ruleFile(tree, module), lines);
  const steps = [...(replaced ? [changeLine(blocker, replaced)] : []), ...(lines.length > 0 ? [addition()] : [])];
  return withSideEffects(tree, module, steps.join('\n'));
}

/** An install rule that modprobe ignores. It is an error if the rule is meant to block the module. */
export function defeatedInstall(tree: ModuleTree, module: string, install: Rule | undefined): Finding[] {
  const softdep = install && tree.module(module) && activeSoftdep(tree, module);
  if (!softdep) return [];
  const text = excerpt(ruleText(install));
  const cause = `modprobe ignores the install rule of a module that has a softdep (${placeOf(softdep)})`;
  const remedy = addFirst(tree, module, [`softdep ${module} pre:`], [softdep]);
  const details = { module, at: install, remedy };
  if (isBlocker(install)) {
    const message = `${module} loads in spite of '${text}', because ${cause}`;
    return [error('softdep-defeats-install', message, { ...details, remedy: withSideEffects(tree, module, remedy) })];
  }
  const message = `'${text}' never runs, because ${cause}\nAn empty softdep makes it run. The command must then load what the softdep named.`;
  return [warning('softdep-defeats-install', message, details)];
}

/** For a module that is both listed for boot and blocked. Only the administrator knows which of the two is meant. */
export function bootConflictRemedy(tree: ModuleTree, entry: BootEntry, rule: Rule): string {
  const removal =
    entry.file === tree.config.commandLine.file
      ? `Remove ${entry.name} from modules_load= on the kernel command line.`
      : removeLine(entry);
  return `${removal}\nOr remove the rule at ${placeOf(rule)}, if ${excerpt(entry.name)} is needed.`;
}

export function blacklistedAtBoot(tree: ModuleTree, entry: BootEntry, rule: Rule): Finding {
  const message =
    `${rule.name} is listed for loading at boot, but it is also blacklisted (${placeOf(rule)})\n` +
    'systemd and kmod autoload skip it. An init script that runs a plain modprobe loads it.';
  return warning('blacklist-boot-list', message, {
    module: rule.name,
    at: entry,
    remedy: bootConflictRemedy(tree, entry, rule),
  });
}

function softdepUsers(tree: ModuleTree, module: string): string[] {
  return [...new Set(tree.config.softdep.rules.map(({ name }) => name))].filter((user) => {
    if (!isGlob(user) && !tree.module(user)) return false;
    const { pre, post } = softdepsOf(tree, user);
    return [...pre, ...post].some(({ match }) => match.name === module);
  });
}

function isKeptOut(tree: ModuleTree, module: string): boolean {
  return isBlockedByInstall(tree, module) || (policyFor(tree).blacklist?.names.includes(module) ?? false);
}

function waysAround(tree: ModuleTree, module: string, rule: Rule): Finding[] {
  const details = { module, at: rule, remedy: keepOutRemedy(tree, module) };
  const findings = [
    warning(
      'blacklist-by-name',
      `${module} is blacklisted, but that only stops automatic loads by an alias, not a load by name`,
      details,
    ),
  ];
  const users = dependentsOf(tree, module);
  if (users.length > 0) {
    const message = `${module} is blacklisted, but still loads as a dependency of ${listOf(users)}`;
    findings.push(warning('blacklist-dependency', message, details));
  }
  const softUsers = softdepUsers(tree, module);
  if (softUsers.length > 0) {
    const message = `${module} is blacklisted, but still loads as a softdep of ${listOf(softUsers)}`;
    findings.push(warning('blacklist-softdep', message, details));
  }
  for (const entry of readBootList(tree.root).entries) {
    if (resolve(tree, entry.name).some(({ name, alias }) => name === module && alias === null))
      findings.push(blacklistedAtBoot(tree, entry, rule));
  }
  return findings;
}

function blockedAlias(tree: ModuleTree, module: string, rules: Rule[], isOnlyMatch: boolean): Finding {
  const [at, ...others] = rules;
  const isOnCommandLine = at!.file === tree.config.commandLine.file;
  const removal = isOnCommandLine
    ? `Remove ${module} from modprobe.blacklist= on the kernel command line.`
    : REMOVE_LINE;
  const also = others.length > 0 ? [`It is also blacklisted at ${listOf(others.map(placeOf))}. Remove that too.`] : [];
  const loadsByName = !isKeptOut(tree, module) && resolve(tree, module).some(({ source }) => source === 'module');
  const remedy = [removal, ...also, ...(loadsByName ? [`Or load it by its own name: modprobe ${module}`] : [])].join(
    '\n',
  );
  const message = `${module} is blacklisted, so it is not loaded through an alias`;
  return (isOnlyMatch ? error : note)('blocked-by-blacklist', message, { module, at, remedy });
}

function targetFindings(tree: ModuleTree, { target, blacklistedBy }: Plan, isOnlyMatch: boolean): Finding[] {
  const module = target.name;
  const rules = tree.config.blacklist.named(module);
  const [rule] = rules;
  if (!rule) return [];
  if (target.builtin) {
    const details = { module, at: rule, remedy: KEEP_BUILTIN_OUT };
    return [warning('blacklist-builtin', `${module} is built in, so the blacklist has no effect on it`, details)];
  }
  if (blacklistedBy) return [blockedAlias(tree, module, rules, isOnlyMatch)];
  return isKeptOut(tree, module) ? [] : waysAround(tree, module, rule);
}

export function blacklistFindings(tree: ModuleTree, plans: Plan[]): Finding[] {
  const allBlocked = plans.every((plan) => plan.blacklistedBy);
  const steps = plans.flatMap((plan) => plan.steps);
  const alongTheWay = steps.flatMap(({ module, cause, action }) => {
    const [rule] = tree.config.blacklist.named(module);
    if (!rule || cause.of === null || action !== 'insmod' || isKeptOut(tree, module)) return [];
    const role = cause.kind === 'dependency' ? 'dependency' : 'softdep';
    const message = `${module} is blacklisted, but still loads as a ${role} of ${cause.of}`;
    return [warning(`blacklist-${role}`, message, { module, at: rule, remedy: keepOutRemedy(tree, module) })];
  });
  // It does not stop the load, so here it is only a warning.
  const defeated = [...new Set(steps.map(({ module }) => module))]
    .flatMap((module) => defeatedInstall(tree, module, tree.config.install.first(module)))
    .map((finding): Finding => ({ ...finding, severity: 'warning' }));
  return [...plans.flatMap((plan) => targetFindings(tree, plan, allBlocked)), ...alongTheWay, ...defeated];
}
