// The modprobe.d rules of an initramfs, and how they differ from the system's.
import { readConfigSource, standardDirectories } from '../../config/files.js';
import { type ConfigLine, logicalLines } from '../../config/lines.js';
import { ModprobeConfig, type Rule } from '../../config/modprobe.js';
import { withUnderscores } from '../../formats/names.js';
import { parseAssignments } from '../../formats/parameters.js';
import { decodeSavedText } from '../../formats/saved-text.js';
import { compareText } from '../../formats/text.js';
import type { ModuleTree } from '../../tree/tree.js';
import { baseName } from '../remedies.js';

/** The rules that decide whether and how a module loads, by what they decide. */
export type Effects = Map<'blacklist' | 'options' | 'install' | 'softdep' | 'alias', Rule[]>;

/** The module names in a parameter of the kernel command line that may come several times, as `rd.driver.pre=` may. */
export function namesOnCommandLine(tree: ModuleTree, parameter: string): string[] {
  return parseAssignments(tree.config.commandLine.text)
    .filter(({ name }) => name === parameter)
    .flatMap(({ value = '' }) => value.split(',').filter(Boolean).map(withUnderscores));
}

/** The initramfs and the system see the same command line, so it is left out of both. */
function configOf(lines: ConfigLine[]): ModprobeConfig {
  return new ModprobeConfig({ lines, problems: [] }, { file: '', line: 0, text: '' });
}

/** The system's rules from all its modprobe.d directories but these. */
export function systemRules({ root }: ModuleTree, except: string[]): ModprobeConfig {
  const directories = standardDirectories(root, 'modprobe.d').filter((path) => !except.includes(root.inside(path)));
  return configOf(readConfigSource(root, directories).lines);
}

/** Of several files with one name, the first is used. */
export function packedRules(files: { path: string; bytes: Buffer }[]): ModprobeConfig {
  const byName = new Map(files.toReversed().map((file) => [baseName(file.path), file]));
  const ordered = [...byName].sort(([a], [b]) => compareText(a, b));
  return configOf(ordered.flatMap(([, { path, bytes }]) => logicalLines(path, decodeSavedText(bytes).text)));
}

export function effectsOn(config: ModprobeConfig, module: string): Effects {
  const first = (rule: Rule | undefined): Rule[] => (rule ? [rule] : []);
  return new Map([
    ['blacklist', config.blacklist.named(module).slice(0, 1)],
    ['options', config.options.named(module)],
    ['install', first(config.install.first(module))],
    ['softdep', first(config.softdep.first(module))],
    ['alias', [...config.alias.matching(module), ...config.alias.rules.filter(({ value }) => value === module)]],
  ]);
}

/** The same for rules that have the same effect, however they are spelled, ordered or split over files. */
function meaningOf(rules: Rule[]): string {
  if (rules[0]?.kind !== 'options') {
    const words = (rule: Rule): string => (rule.kind === 'install' ? rule.value : withUnderscores(rule.value));
    const name = (rule: Rule): string => (rule.kind === 'alias' ? rule.name : '');
    return [...new Set(rules.map((rule) => `${name(rule)}:${words(rule).trim().split(/\s+/).join(' ')}`))]
      .sort()
      .join('\n');
  }
  const last = new Map(rules.flatMap(({ value }) => parseAssignments(value)).map(({ name, value }) => [name, value]));
  return JSON.stringify([...last].sort(([a], [b]) => compareText(a, b)));
}

export interface RuleDifference {
  kind: Rule['kind'];
  system: Rule[];
  packed: Rule[];
}

export function ruleDifferences(system: Effects, packed: Effects): RuleDifference[] {
  return [...system]
    .map(([kind, rules]) => ({ kind, system: rules, packed: packed.get(kind)! }))
    .filter((difference) => meaningOf(difference.system) !== meaningOf(difference.packed));
}
