// The ways in which a module that is meant to be kept out still gets loaded.
import { type Rule, ruleText } from '../../config/modprobe.js';
import { readBootList } from '../../config/modules-load.js';
import { isGlob } from '../../formats/glob.js';
import { moduleNameOf } from '../../formats/names.js';
import { constantStatus } from '../../kernel/shell.js';
import { type Plan, softdepsOf } from '../../probe/plan.js';
import { resolve } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, note, warning } from '../finding.js';
import { listOf, placeOf } from '../wording.js';

export const KEEP_BUILTIN_OUT =
  "Only initcall_blacklist= on the kernel's command line, or another kernel, keeps it out.";

function keepOut(module: string): string {
  return `To keep it out, add: install ${module} /bin/false`;
}

function softdepUsers(tree: ModuleTree, module: string): string[] {
  return [...new Set(tree.config.softdep.rules.map(({ name }) => name))].filter((user) => {
    const { pre, post } = softdepsOf(tree, user);
    return (isGlob(user) || tree.module(user)) && [...pre, ...post].some(({ match }) => match.name === module);
  });
}

function targetFindings(tree: ModuleTree, { target, blacklistedBy }: Plan, isOnlyMatch: boolean): Finding[] {
  const module = target.name;
  const [rule] = tree.config.blacklist.named(module);
  if (!rule) return [];
  const details = { module, at: rule, remedy: keepOut(module) };
  if (target.builtin) {
    const remedy = KEEP_BUILTIN_OUT;
    return [
      warning('blacklist-builtin', `${module} is built in, so the blacklist does nothing`, { ...details, remedy }),
    ];
  }
  if (blacklistedBy) {
    const remedy = `Remove the rule, or load it by its own name: modprobe ${module}`;
    return [
      (isOnlyMatch ? error : note)('blocked-by-blacklist', `${module} is blacklisted, so no alias loads it`, {
        ...details,
        remedy,
      }),
    ];
  }

  const findings = [
    warning('blacklist-by-name', `${module} is blacklisted, which stops its aliases but not its name`, details),
  ];
  const users = tree.modules().filter(({ dependencies }) => dependencies.some((path) => moduleNameOf(path) === module));
  if (users.length > 0) {
    const message = `${module} is blacklisted, yet loads as a dependency of ${listOf(users.map(({ name }) => name))}`;
    findings.push(warning('blacklist-dependency', message, details));
  }
  const softUsers = softdepUsers(tree, module);
  if (softUsers.length > 0) {
    findings.push(
      warning('blacklist-softdep', `${module} is blacklisted, yet loads as a softdep of ${listOf(softUsers)}`, details),
    );
  }
  for (const entry of readBootList(tree.root).entries) {
    if (!resolve(tree, entry.name).some(({ name, alias }) => name === module && alias === null)) continue;
    const message = `${module} is blacklisted (${placeOf(rule)}), yet listed for boot, where a plain modprobe loads it`;
    findings.push(warning('blacklist-boot-list', message, { module, at: entry, remedy: 'Take it off the list.' }));
  }
  return findings;
}

export function defeatedInstall(tree: ModuleTree, module: string, install: Rule | undefined): Finding[] {
  if (!install || constantStatus(install.value) === undefined || !tree.module(module)) return [];
  const { pre, post } = softdepsOf(tree, module);
  const softdep = [...pre, ...post][0]?.cause.rule;
  if (!softdep) return [];
  const message = `${module} loads in spite of '${ruleText(install)}', because its softdep (${placeOf(softdep)}) switches install rules off`;
  const remedy = `Put 'softdep ${module} pre:' in a file that is read first, such as /etc/modprobe.d/00-${module}.conf.`;
  return [error('softdep-defeats-install', message, { module, at: install, remedy })];
}

export function blacklistFindings(tree: ModuleTree, plans: Plan[]): Finding[] {
  const allBlocked = plans.every((plan) => plan.blacklistedBy);
  const alongTheWay = plans
    .flatMap((plan) => plan.steps)
    .flatMap(({ module, cause, action }) => {
      const [rule] = tree.config.blacklist.named(module);
      if (!rule || cause.of === null || action !== 'insmod') return [];
      const role = cause.kind === 'dependency' ? 'dependency' : 'softdep';
      const message = `${module} is blacklisted, yet loads as a ${role} of ${cause.of}`;
      return [warning(`blacklist-${role}`, message, { module, at: rule, remedy: keepOut(module) })];
    });
  // Here it is no error, since it does not stop the load.
  const defeated = plans
    .flatMap((plan) => plan.steps)
    .flatMap(({ module }) => defeatedInstall(tree, module, tree.config.install.first(module)))
    .map((finding): Finding => ({ ...finding, severity: 'warning' }));
  return [...plans.flatMap((plan) => targetFindings(tree, plan, allBlocked)), ...alongTheWay, ...defeated];
}
