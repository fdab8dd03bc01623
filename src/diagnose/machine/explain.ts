import { posix } from 'node:path';
import { expected } from '../../errors.js';
import { moduleNameOf } from '../../formats/names.js';
import { joinParameters } from '../../formats/parameters.js';
import { absolutePath } from '../../io/files.js';
import { deviceAt, driversOf, type SysfsDevice } from '../../machine/devices.js';
import { isOutOfTree } from '../../machine/identity.js';
import { findImages } from '../../machine/initramfs/images.js';
import { KernelLog } from '../../machine/kernel-log.js';
import { resolve } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { explain, type ExplainOptions } from '../explain/explain.js';
import type { Explanation } from '../explain/explanation.js';
import { error, type Finding, note, tidy } from '../finding.js';
import { driverRaces } from './driver-race.js';
import { compareInitramfs, initramfsOnlyBlacklist, NO_INITRAMFS, ownRules } from './initramfs.js';
import { loadedDespiteRule, loadedDiffers, otherBuilds } from './loaded.js';
import { type Machine, openMachine } from './machine.js';
import { likelyUsers } from './users.js';

const MAX_LOG_LINES = 5;

/** The modules that were asked about. One that is in no index may still be loaded, or be in the log. */
function subjectsOf({ plans, name }: Explanation): string[] {
  const names = plans.map(({ target }) =>
    target.path === null && target.rule?.kind === 'alias' ? target.rule.name : target.name,
  );
  return plans.length > 0 ? [...new Set(names)] : /^[\w-]+$/.test(name) ? [moduleNameOf(name)] : [];
}

function logFindings({ system }: Machine, modules: string[]): Finding[] {
  if (modules.length === 0) return [];
  const log = new KernelLog(system);
  return modules.flatMap((module) => {
    const records = log.about([module, ...driversOf(system, module)]).slice(-MAX_LOG_LINES);
    const lines = records.map(({ seconds, message }) => `[${seconds.toFixed(6).padStart(12)}] ${message}`);
    const message = [`the last lines about ${module} in the kernel's log:`, ...lines].join('\n');
    return lines.length > 0 ? [note('kernel-log', message, { module })] : [];
  });
}

/** Add-on modules are replaced without a new kernel, and that is when an initramfs keeps the old one. */
function isNewerThanInitramfs({ tree, system }: Machine, module: string): boolean {
  const path = tree.module(module)?.path;
  if (path === undefined || path.startsWith(`${tree.directory}/kernel/`)) return false;
  const changedMs = tree.root.stat(path)?.ctimeMs ?? 0;
  return findImages(system, tree).some(({ modifiedMs }) => changedMs > modifiedMs);
}

async function loadFindings(
  machine: Machine,
  explanation: Explanation,
  { parameters = [] }: ExplainOptions,
): Promise<Finding[]> {
  const { tree, system, loaded, isRunning, otherRelease } = machine;
  const subjects = subjectsOf(explanation);
  const steps = explanation.plans.flatMap((plan) => plan.steps);
  const isLoaded = (module: string): boolean => otherRelease === undefined && loaded.has(module);

  // Reading every loaded dependency would be slow, and those that come with the kernel are rarely replaced alone.
  const compared = [
    ...explanation.plans.map(({ target }) => ({ module: target.name, path: target.path })),
    ...steps,
  ].filter(
    ({ module, path }) =>
      isRunning && path !== null && isLoaded(module) && (subjects.includes(module) || isOutOfTree(system, module)),
  );
  const builds = await otherBuilds(machine, new Map(compared.map(({ module, path }) => [module, path!])));
  const isFile = explanation.plans.some(({ target }) => target.source === 'file');
  if (isFile) return builds.map((build) => loadedDiffers(machine, build, NO_INITRAMFS));

  const inDoubt = new Set([
    ...subjects.filter(
      (module) =>
        !tree.isBuiltin(module) && (ownRules(tree, module).length > 0 || isNewerThanInitramfs(machine, module)),
    ),
    ...builds.map(({ module }) => module),
  ]);
  const initramfs =
    inDoubt.size > 0 && tree.index('dep').exists ? await compareInitramfs(machine, inDoubt) : NO_INITRAMFS;
  const typed = Object.fromEntries(subjects.map((module) => [module, joinParameters(parameters)]));
  const races = driverRaces(machine, typed).filter(({ concerns }) =>
    concerns.some((name) => subjects.includes(name) || name === explanation.name),
  );
  return [
    ...subjects.filter(isLoaded).flatMap((module) => loadedDespiteRule(machine, module, initramfs)),
    ...builds.map((build) => loadedDiffers(machine, build, initramfs)),
    ...initramfs.findings,
    ...initramfsOnlyBlacklist(machine, new Set(subjects)),
    ...races.flatMap(({ findings }) => findings),
  ];
}

async function machineFindings(
  machine: Machine,
  explanation: Explanation,
  options: ExplainOptions,
): Promise<Finding[]> {
  const subjects = subjectsOf(explanation);
  const inTheWay = new Set([...subjects, ...explanation.holders.map(({ module }) => module)]);
  const ofAction = options.remove
    ? likelyUsers(
        machine,
        [...inTheWay].filter((module) => machine.isRunning && machine.loaded.has(module)),
      )
    : await loadFindings(machine, explanation, options);
  return [...ofAction, ...(machine.isRunning ? logFindings(machine, subjects) : [])];
}

/** The path as the system sees it, if the operand is in sysfs. */
function sysfsPathOf({ root }: ModuleTree, operand: string): string | undefined {
  const path = operand.includes('/') ? root.inside(posix.normalize(absolutePath(operand))) : '';
  return path.startsWith('/sys/') ? path : undefined;
}

function describeDevice({ path, modalias, driver, module }: SysfsDevice): Finding {
  const binding =
    driver === null ? 'has no driver' : `is bound to the driver ${driver}${module ? ` of ${module}` : ''}`;
  const alias =
    modalias === null
      ? 'It has no modalias, so no module is loaded for it automatically.'
      : `Its modalias is ${modalias}`;
  return note('device', `${path} ${binding}\n${alias}`, { module: module ?? undefined });
}

/** A device is explained by its modalias, as udev would load it. To unload, or if nothing matches, by its driver. */
async function explainDevice({ tree, system }: Machine, path: string, options: ExplainOptions): Promise<Explanation> {
  const device = deviceAt(system, path);
  const { modalias = null, module = null, driver = null } = device ?? {};
  const names = (options.remove ? [module, driver === null ? modalias : null] : [modalias, module]).filter(
    (name) => name !== null,
  );
  const name =
    names.find((candidate) => resolve(tree, candidate).length > 0) ?? module ?? (driver === null ? modalias : null);
  if (device && name !== null) {
    const explanation = await explain(tree, name, options);
    return { ...explanation, findings: [describeDevice(device), ...explanation.findings] };
  }

  // No module has an empty name, so this gives an explanation without any plan.
  const empty = await explain(tree, '', options);
  if (device && driver !== null) {
    const builtin = options.remove
      ? [error('builtin', `the driver ${driver} is built in, and cannot be unloaded`)]
      : [];
    return { ...empty, verdict: options.remove ? 'fails' : 'builtin', findings: [...builtin, describeDevice(device)] };
  }
  const message = device
    ? `${path} has no modalias and no driver, so no module can be named for it`
    : `there is no device at ${path}`;
  return { ...empty, findings: [error('not-found', message, { remedy: 'List the devices: kmod devices --all' })] };
}

/**
 * Says whether a module would load or unload, and adds what the machine shows about it.
 * The name may also be a device's path in sysfs.
 */
export async function explainOnMachine(
  tree: ModuleTree,
  name: string,
  options: ExplainOptions = {},
): Promise<Explanation> {
  const machine = await openMachine(tree, options.kernel);
  const path = sysfsPathOf(tree, name);
  const explanation = await (path === undefined ? explain(tree, name, options) : explainDevice(machine, path, options));
  const found = await machineFindings(machine, explanation, options).catch(expected);
  if (found instanceof Error) machine.system.notChecked.add(`the state of the machine (${found.message})`);
  const groups = [explanation.findings, found instanceof Error ? [] : found];
  return {
    ...explanation,
    name,
    // For a loaded module, what did happen matters more than what a load would do.
    findings: tidy((explanation.verdict === 'already-loaded' ? groups.toReversed() : groups).flat()),
    notChecked: [...explanation.notChecked, ...machine.system.notChecked],
  };
}
