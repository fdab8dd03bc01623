import { type DepmodConfig, readDepmodConfig } from '../../config/depmod.js';
import { standardDirectories } from '../../config/files.js';
import { type BootList, readBootList } from '../../config/modules-load.js';
import { findCandidates } from '../../depmod/choose.js';
import { strerror } from '../../errno.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, tidy, warning } from '../finding.js';
import { missingTree } from '../findings/not-found.js';
import { backslashFindings } from './backslashes.js';
import { bootListFindings } from './boot-lists.js';
import { commandLineFindings } from './command-line.js';
import { configFileFinding } from './config-files.js';
import { depmodRuleFindings } from './depmod-rules.js';
import { failingRules } from './failing-rules.js';
import { damagedIndexes, stale, staleFiles } from './indexes.js';
import { moduleFindings } from './modules.js';
import { Names } from './names.js';
import { OptionChecker } from './options.js';
import { allowForPackages } from './packaged.js';
import { ruleFindings } from './rules.js';
import { unreadFileFindings } from './unread-files.js';

export interface FileCheckOptions {
  /** Called with a number from 0 to 1 as the modules are read. */
  onProgress?: (fraction: number) => void;
}

export interface FileReport {
  release: string;
  /** True if no finding is an error. */
  ok: boolean;
  /** Errors come first, then warnings, then notes. */
  findings: Finding[];
}

/** The configuration apart from modprobe.d, which the tree reads itself. */
interface OtherConfig {
  depmod: DepmodConfig;
  boot: BootList;
}

/** A line with one of these faults is not read as it was meant, so it gets no other finding, but keeps their severity. */
const SYNTAX_FAULTS: readonly Finding['code'][] = ['config-backslash', 'extra-words', 'boot-list-syntax'];

function withoutConsequences(tree: ModuleTree, findings: Finding[]): Finding[] {
  const firstFaults = new Map<string, Finding>();
  const placeOf = ({ file, line }: Finding): string => `${file}:${line}`;
  for (const finding of findings) {
    if (
      SYNTAX_FAULTS.includes(finding.code) &&
      finding.file !== tree.config.commandLine.file &&
      !firstFaults.has(placeOf(finding))
    )
      firstFaults.set(placeOf(finding), finding);
  }
  const failing = new Set(findings.filter(({ severity }) => severity === 'error').map(placeOf));
  return findings.flatMap((finding): Finding[] => {
    const fault = firstFaults.get(placeOf(finding));
    if (fault !== finding) return fault ? [] : [finding];
    return [failing.has(placeOf(fault)) ? { ...fault, severity: 'error' } : fault];
  });
}

/** What can be said without the indexes. */
function fileFindings(tree: ModuleTree, { depmod, boot }: OtherConfig): Finding[] {
  const { root, config } = tree;
  const { configPaths } = tree.options;
  // modprobe skips a missing -C path. Here a typo in it would look like a clean configuration.
  const missing = (configPaths ?? [])
    .filter((at) => !root.stat(at))
    .map((at) =>
      error('config-unreadable', `the path cannot be read: ${strerror('ENOENT')}`, { at, remedy: 'Correct the path.' }),
    );
  // systemd accepts every kind of line ending.
  const bootProblems = boot.problems.filter(
    (problem) => problem.kind !== 'encoding' || problem.quirk !== 'CR line endings',
  );
  // A pipe can be read only once.
  const rereadable = configPaths?.filter((path) => root.stat(path)?.isFile() || root.stat(path)?.isDirectory());
  return [
    ...missing,
    ...backslashFindings(root, rereadable ?? standardDirectories(root, 'modprobe.d')),
    ...backslashFindings(root, standardDirectories(root, 'depmod.d')),
    ...config.problems.map((problem) => configFileFinding(tree, problem)),
    ...depmod.problems.map((problem) => configFileFinding(tree, problem, 'depmod.d', depmod.lines)),
    ...bootProblems.map((problem) => configFileFinding(tree, problem, 'modules-load.d')),
  ];
}

function configFindings(names: Names, { depmod, boot }: OtherConfig): Finding[] {
  return [
    ...unreadFileFindings(names, [...names.tree.config.lines, ...depmod.lines, ...boot.written]),
    ...ruleFindings(names),
    ...commandLineFindings(names),
    ...bootListFindings(names, boot),
  ];
}

async function treeFindings(
  names: Names,
  { depmod, boot }: OtherConfig,
  options: FileCheckOptions,
): Promise<Finding[]> {
  const { tree } = names;
  const noTree = missingTree(tree);
  if (noTree) return [noTree];
  if (!tree.index('dep').exists) return [stale(tree, `${tree.release} has no index`)];

  const unreadable: Finding[] = [];
  const report = ({ message }: { message: string }): void =>
    void unreadable.push(warning('file-unreadable', message, { at: tree.directory, remedy: 'Fix it, or remove it.' }));
  // An external directory that does not exist is reported at its line in depmod.d.
  const external = depmod.external.filter(
    (path) => path.startsWith('/') && tree.root.stat(tree.root.path(path))?.isDirectory(),
  );
  const candidates = findCandidates(tree.location, { ...depmod, external }, report);
  return [
    ...unreadable,
    ...depmodRuleFindings(tree, depmod, candidates),
    ...staleFiles(tree, tree.modules(), depmod, candidates),
    ...(await failingRules(tree)),
    ...(await moduleFindings(names, new OptionChecker(names, boot.entries), options.onProgress)),
  ];
}

/** Checks the configuration and the tree, without changing anything. */
export async function check(tree: ModuleTree, options: FileCheckOptions = {}): Promise<FileReport> {
  const other: OtherConfig = { depmod: readDepmodConfig(tree.root, tree.release), boot: readBootList(tree.root) };
  const damaged = damagedIndexes(tree);
  // Anything that is looked up in a damaged index would be wrong.
  const names = damaged.length > 0 ? undefined : new Names(tree);
  const all = [
    ...fileFindings(tree, other),
    ...(names ? [...configFindings(names, other), ...(await treeFindings(names, other, options))] : damaged),
  ];
  const findings = tidy(allowForPackages(tree, withoutConsequences(tree, all)));
  return { release: tree.release, ok: !findings.some(({ severity }) => severity === 'error'), findings };
}
