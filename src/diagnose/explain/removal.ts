import { ruleText } from '../../config/modprobe.js';
import { loadedModules } from '../../kernel/kernel.js';
import type { Kernel, LoadedModule } from '../../kernel/kernel.js';
import { judgeUnload } from '../../kernel/rules/loader.js';
import { constantStatus } from '../../kernel/shell.js';
import { holdersFirst, planRemovalOf } from '../../probe/plan-removal.js';
import type { Step } from '../../probe/plan.js';
import type { Match } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import type { Explanation } from './explanation.js';
import { error, type Finding, note, tidy } from '../finding.js';
import { countOf, listOf } from '../wording.js';
import type { ModuleFiles } from './module-files.js';

async function isPermanent(tree: ModuleTree, files: ModuleFiles, name: string): Promise<boolean> {
  const path = tree.module(name)?.path;
  return (
    path !== undefined &&
    (await files.linkage(path).then(
      ({ permanent }) => permanent,
      () => false,
    ))
  );
}

/** What stops a module from going, apart from its holders. */
function ownObstacles({ name: module, useCount, holders }: LoadedModule, permanent: boolean): Finding[] {
  const others = (useCount ?? 0) - holders.length;
  if (permanent || useCount === null) {
    const cause = permanent ? `${module} has no exit function` : 'this kernel is built without unloading';
    return [
      error('permanent', `${cause}, so it stays until a reboot`, { module, remedy: 'Blacklist it, and reboot.' }),
    ];
  }
  if (others <= 0) return [];
  const message = `${module} has ${countOf(others, 'user')} outside any module; the kernel does not say who`;
  return [
    error('in-use', message, {
      module,
      remedy: 'Look for an open device, a mount or a network interface, and stop it.',
    }),
  ];
}

function commandFindings({ module, command, rules, builtin }: Step): Finding[] {
  const [at] = rules;
  if (!at) return builtin ? [error('builtin', `${module} is built in, and cannot be unloaded`, { module })] : [];
  return constantStatus(command!) === undefined
    ? [
        note(
          'runs-command',
          `modprobe runs a command in place of unloading ${module}, and we cannot tell what it does`,
          { module, at },
        ),
      ]
    : [
        error('blocked-by-remove', `${module} is kept loaded by '${ruleText(at)}'`, {
          module,
          at,
          remedy: `Pass over it: modprobe -r -i ${module}`,
        }),
      ];
}

export async function explainRemoval(
  tree: ModuleTree,
  kernel: Kernel | undefined,
  files: ModuleFiles,
  base: Explanation,
  matches: Match[],
): Promise<Explanation> {
  const modules = kernel ? await loadedModules(kernel) : [];
  const loaded = new Map(modules.map((module) => [module.name, module]));
  const plans = matches.map((match) => planRemovalOf(tree, match, modules, {}));
  const findings: Finding[] = [];
  const holders: Explanation['holders'] = [];
  let errno: string | undefined;

  for (const { target, steps } of plans) {
    const own = steps.findIndex(({ cause }) => cause.kind === 'requested');
    findings.push(...commandFindings(steps[own]!));
    const module = loaded.get(target.name);
    if (!module || steps[own]!.action !== 'rmmod') continue;

    const above = holdersFirst(module.name, loaded);
    // Its post-softdeps go first, and may be the very modules that hold it.
    const goneFirst = new Set(steps.slice(0, own).map((step) => step.module));
    const staying = module.holders.filter((holder) => !goneFirst.has(holder));
    for (const name of [module.name, ...above.map(([holder]) => holder)]) {
      for (const holder of loaded.get(name)?.holders ?? []) holders.push({ module: holder, holds: name });
      if (loaded.has(name)) findings.push(...ownObstacles(loaded.get(name)!, await isPermanent(tree, files, name)));
    }
    if (staying.length > 0) {
      const remedy = `Unload ${listOf(above.map(([holder]) => holder))} first, or run: modprobe -r --remove-holders ${module.name}`;
      findings.unshift(error('held', `${module.name} is used by ${listOf(staying)}`, { module: module.name, remedy }));
    }
    const useCount = (module.useCount ?? 0) - module.holders.length;
    errno ??= judgeUnload(
      { holders: staying, useCount, permanent: await isPermanent(tree, files, module.name) },
      false,
    );
  }

  const present = [...new Set(plans.flatMap(({ steps }) => steps.map(({ module }) => module)))].filter((name) =>
    loaded.has(name),
  );
  const success =
    findings.length > 0 ? 'unknown' : matches.some(({ name }) => loaded.has(name)) ? 'unloads' : 'not-loaded';
  const verdict = findings.some(({ severity }) => severity === 'error') ? 'fails' : success;
  return { ...base, verdict, errno: errno ?? null, plans, loaded: present, holders, findings: tidy(findings) };
}
