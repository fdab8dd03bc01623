// Modules that were built against a module that is gone. depmod does not notice: it takes the symbols for the kernel's.
import { moduleNameOf } from '../../formats/names.js';
import { statedDependencies } from '../../module/fields.js';
import type { Linkage } from '../../module/linkage.js';
import { error, type Finding, warning } from '../finding.js';
import { addTo } from '../grouping.js';
import { listOf } from '../wording.js';
import type { Names } from './names.js';

export interface Dependent {
  name: string;
  path: string;
  linkage: Linkage;
}

/** `exporterOf` gives the name inside the module that exports a symbol. */
export function missingDependencies(
  names: Names,
  modules: Dependent[],
  isSuspect: (module: Dependent) => boolean,
  exporterOf: (symbol: string) => string | undefined,
): Finding[] {
  const { release } = names.tree;
  const innerNames = new Set(modules.map(({ linkage }) => linkage.name));
  // Every symbol comes from other modules, so one of those has replaced the missing one.
  const isSatisfied = ({ linkage: { imports } }: Dependent): boolean =>
    imports.length > 0 && imports.every(({ name }) => exporterOf(name) !== undefined);
  const users = new Map<string, Dependent[]>();
  for (const module of modules.filter(isSuspect)) {
    const stated = statedDependencies(module.linkage.fields).map(moduleNameOf);
    const gone = stated.filter((name) => !names.modules.has(name) && !innerNames.has(name));
    if (gone.length === 0 || isSatisfied(module)) continue;
    for (const name of gone) addTo(users, name, module);
  }

  /** The symbols may be in the kernel if it is another build, or in a module that has replaced the missing one. */
  const mustFail = ({ linkage }: Dependent): boolean => {
    const stated = statedDependencies(linkage.fields).map(moduleNameOf);
    const exporters = linkage.imports.flatMap(({ name }) => exporterOf(name) ?? []);
    return linkage.vermagic?.split(' ')[0] === release && exporters.every((exporter) => stated.includes(exporter));
  };
  return [...users].map(([gone, dependents]) => {
    const isCertain = dependents.some(mustFail);
    const message = `${listOf(dependents.map(({ name }) => name))} ${isCertain ? 'cannot load' : 'may not load'} without ${gone}, which is not installed for ${release}`;
    const [{ name, path }] = dependents as [Dependent];
    const remedy = `Install or reinstall the package that has ${gone}, and then run depmod.`;
    return (isCertain ? error : warning)('missing-dependency', message, { module: name, at: path, remedy });
  });
}
