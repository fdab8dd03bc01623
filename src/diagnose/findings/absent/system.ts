// What /proc and /sys show about a name that is in no index.
import { readlinkSync } from 'node:fs';
import { expected } from '../../../errors.js';
import { withUnderscores } from '../../../formats/names.js';
import { readAttribute } from '../../../kernel/linux/sysfs.js';
import { mayBeRunning } from '../../../kernel/rules/config.js';
import type { ModuleTree } from '../../../tree/tree.js';
import { baseName } from '../../remedies.js';

/** Empty if the directory is missing or cannot be read. */
export function namesIn({ root }: ModuleTree, directory: string): string[] {
  try {
    return root.list(directory).map(({ name }) => name);
  } catch (caught) {
    expected(caught);
    return [];
  }
}

/** Empty if the file is missing or cannot be read. */
export function textOf({ root }: ModuleTree, file: string, limit: number): string {
  try {
    return root.read(file, limit)?.toString('latin1') ?? '';
  } catch (caught) {
    expected(caught);
    return '';
  }
}

export interface Driver {
  directory: string;
  /** The module that contains it. Undefined for most built-in drivers. */
  module: string | undefined;
}

/** A registered driver of this name. lspci shows these names, and they often differ from the module's. */
export function driverNamed(tree: ModuleTree, name: string): Driver | undefined {
  const buses = tree.root.path('/sys/bus');
  for (const bus of mayBeRunning(tree) ? namesIn(tree, buses) : []) {
    const driver = namesIn(tree, `${buses}/${bus}/drivers`).find((entry) => withUnderscores(entry) === name);
    if (driver === undefined) continue;
    const directory = `${buses}/${bus}/drivers/${driver}`;
    try {
      return { directory, module: baseName(readlinkSync(`${tree.root.locate(directory)}/module`)) };
    } catch {
      return { directory, module: undefined };
    }
  }
  return undefined;
}

/** The module's directory in sysfs. Only a loadable module has `initstate` there. */
export function traceInKernel(tree: ModuleTree, module: string): { path: string; isLoadable: boolean } | undefined {
  const { root } = tree;
  if (!mayBeRunning(tree) || !/^\w+$/.test(module)) return undefined;
  const path = root.path(`/sys/module/${module}`);
  return root.stat(path) && { path, isLoadable: root.stat(`${path}/initstate`) !== undefined };
}

/** A built-in module without parameters has no entry in /sys/module, but what it registered can still be seen. */
export function registeredByKernel(tree: ModuleTree, module: string): string | undefined {
  const { root } = tree;
  if (!mayBeRunning(tree) || !/^\w+$/.test(module)) return undefined;
  const driver = driverNamed(tree, module);
  if (driver) return driver.module === undefined ? driver.directory : undefined;
  const lists = ['/proc/filesystems', '/proc/misc'];
  const list = lists.find((path) =>
    (readAttribute(root, path) ?? '').split('\n').some((line) => line.split(/\s/).at(-1) === module),
  );
  return list && root.path(list);
}

export function isContainer({ root }: ModuleTree): boolean {
  return ['/.dockerenv', '/run/.containerenv', '/run/systemd/container'].some((path) => root.stat(root.path(path)));
}
