import { readDepmodConfig } from '../../config/depmod.js';
import type { ConfigProblem } from '../../config/files.js';
import { readBootList } from '../../config/modules-load.js';
import { KmodError, strerror } from '../../errors.js';
import type { ModuleTree } from '../../tree/tree.js';
import { configFileFinding } from './config-files.js';
import { moduleFindings } from './modules.js';
import { ruleFindings } from './rules.js';
import { error, type Finding, tidy } from '../finding.js';
import { missingTree } from '../findings/not-found.js';

export interface CheckOptions {
  /** Called with 0 to 1 as modules are read. */
  onProgress?: (fraction: number) => void;
}

export interface CheckReport {
  release: string;
  /** Whether no finding is an error. */
  ok: boolean;
  /** The worst first. */
  findings: Finding[];
}

/** Reads every index to its end. */
function damagedIndexes(tree: ModuleTree): Finding[] {
  const remedy = `Run: depmod ${tree.release}`;
  return (['dep', 'alias', 'symbols', 'builtin', 'builtin.alias'] as const).flatMap((name) => {
    const index = tree.index(name);
    try {
      if (name === 'dep') tree.modules();
      else index.entries();
      const isMissed = !index.exists && !name.startsWith('builtin') && tree.index('dep').exists;
      return isMissed ? [error('index-damaged', 'the index is missing', { at: index.path, remedy })] : [];
    } catch (caught) {
      if (!(caught instanceof KmodError)) throw caught;
      return name === 'dep' || caught.path === index.path
        ? [error('index-damaged', caught.reason.replace('; run depmod', ''), { at: index.path, remedy })]
        : [];
    }
  });
}

/** Lints the configuration and the tree, without changing anything. */
export async function check(tree: ModuleTree, options: CheckOptions = {}): Promise<CheckReport> {
  const depmodConfig = readDepmodConfig(tree.root, tree.release);
  const bootList = readBootList(tree.root);
  // To modprobe a missing -C path is nothing, but here a slip would pass for a clean configuration.
  const missing = (tree.options.configPaths ?? [])
    .filter((file) => !tree.root.stat(file))
    .map((file): ConfigProblem => ({ kind: 'unreadable', file, line: 0, cause: strerror('ENOENT') }));
  const problems = [...missing, ...tree.config.problems, ...depmodConfig.problems, ...bootList.problems];
  const damaged = damagedIndexes(tree);
  const noTree = missingTree(tree);

  // Whatever is looked up in a damaged index would be wrong.
  const ofRules = damaged.length > 0 ? [] : ruleFindings(tree, bootList.entries);
  const ofTree = noTree
    ? [noTree]
    : damaged.length > 0
      ? damaged
      : await moduleFindings(tree, depmodConfig, options.onProgress);
  const findings = tidy([...problems.map((problem) => configFileFinding(tree, problem)), ...ofRules, ...ofTree]);
  return { release: tree.release, ok: !findings.some(({ severity }) => severity === 'error'), findings };
}
