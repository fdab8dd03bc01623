import { expected } from '../../errors.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { ModuleTree } from '../../tree/tree.js';
import { check, type FileCheckOptions, type FileReport } from '../check/check.js';
import { type Finding, tidy } from '../finding.js';
import { driverRaces } from './driver-race.js';
import { fstabFindings } from './fstab.js';
import { compareInitramfs, initramfsOnlyBlacklist, type InitramfsReport } from './initramfs.js';
import { liveParameters, loadedDespiteRule, loadedDiffers, otherBuilds } from './loaded.js';
import { type Machine, openMachine, systemKernel } from './machine.js';
import { nextKernelFindings } from './next-boot.js';

export interface CheckOptions extends FileCheckOptions {
  /** Where to see what is loaded. By default the running kernel, or the one captured in the tree's image. */
  kernel?: Kernel;
}

export interface CheckReport extends FileReport {
  /** What could not be read, each with the cause. */
  notChecked: string[];
}

async function loadedFindings(machine: Machine, initramfs: InitramfsReport): Promise<Finding[]> {
  const findings: Finding[] = [];
  const files = new Map<string, string>();
  for (const module of machine.loaded.keys()) {
    findings.push(...loadedDespiteRule(machine, module, initramfs), ...(await liveParameters(machine, module)));
    const path = machine.tree.module(module)?.path;
    if (path !== undefined && machine.isRunning) files.set(module, path);
  }
  return [...findings, ...(await otherBuilds(machine, files)).map((build) => loadedDiffers(machine, build, initramfs))];
}

async function machineFindings(machine: Machine): Promise<Finding[]> {
  const races = driverRaces(machine).flatMap(({ findings }) => findings);
  if (!machine.isInstalled) return races;
  const initramfs = await compareInitramfs(machine);
  const inUse =
    machine.otherRelease === undefined ? await loadedFindings(machine, initramfs) : nextKernelFindings(machine);
  const fstab = fstabFindings(machine);
  // The boot needs these modules, so advice on how to keep them out would be wrong.
  const isNeeded = ({ code, module }: Finding): boolean =>
    code === 'loaded-despite-rule' && fstab.some((finding) => finding.module === module);
  return [
    ...initramfs.findings,
    ...initramfsOnlyBlacklist(machine),
    ...inUse.filter((finding) => !isNeeded(finding)),
    ...fstab,
    ...races,
  ];
}

/** Checks the configuration, the tree and the machine, without changing anything. */
export async function checkMachine(tree: ModuleTree, options: CheckOptions = {}): Promise<CheckReport> {
  const report = await check(tree, options);
  const machine = await openMachine(tree, options.kernel ?? systemKernel(tree));
  const { notChecked } = machine.system;
  // Every lookup in a missing or damaged index would give a wrong answer.
  const hasIndex =
    !report.findings.some(({ code }) => code === 'no-tree' || code === 'index-damaged') && tree.index('dep').exists;
  const found = hasIndex ? await machineFindings(machine).catch(expected) : [];
  if (found instanceof Error) notChecked.add(`the state of the machine (${found.message})`);
  if (!hasIndex && machine.loaded.size > 0) notChecked.add('the state of the machine (there is no usable index)');

  const findings = tidy([...report.findings, ...(found instanceof Error ? [] : found)]);
  return {
    ...report,
    ok: !findings.some(({ severity }) => severity === 'error'),
    findings,
    notChecked: [...notChecked],
  };
}
