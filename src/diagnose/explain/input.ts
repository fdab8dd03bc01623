// Problems with what explain was given: its operand, and the configuration files.
import type { ConfigProblem } from '../../config/files.js';
import { expected } from '../../errors.js';
import { moduleNameOf, withUnderscores } from '../../formats/names.js';
import { shellQuote } from '../../formats/shell-quote.js';
import { absolutePath, MIB } from '../../io/files.js';
import { resolve } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { configFileFinding } from '../check/config-files.js';
import { error, type Finding, note } from '../finding.js';
import { countOf } from '../wording.js';
import { tolerated } from './trial.js';

const MAX_CONFIG_FINDINGS = 5;

export function emptyName(): Finding {
  const remedy = 'Give the name of a module, an alias or a file. In a script, check that the variable is set.';
  return error('not-found', 'the module name is empty', { remedy });
}

/** A finding if the path is a directory, or if `mustExist` and there is nothing there. */
export function notAFile(tree: ModuleTree, given: string, mustExist: boolean): Finding | undefined {
  const at = absolutePath(given);
  const stats = tree.root.stat(at);
  if (stats?.isDirectory()) {
    return error('file-unreadable', `${given} is a directory, not a module file`, { at, remedy: 'Name a .ko file.' });
  }
  if (stats || !mustExist) return undefined;
  const module = moduleNameOf(given);
  const remedy =
    module !== '' && resolve(tree, module).length > 0
      ? `Check the path, or ask about the installed module with: kmod explain ${shellQuote(module)}`
      : 'Check the path.';
  return error('file-unreadable', `the file ${given} does not exist, or cannot be reached`, { module, at, remedy });
}

/** Whether the problem's line, or else its file, has one of the names as a word. */
function mentions({ root }: ModuleTree, { file, line }: ConfigProblem, names: ReadonlySet<string>): boolean {
  try {
    const text = root.read(file, MIB)?.toString() ?? '';
    const part = line > 0 ? (text.split('\n')[line - 1] ?? '') : text.replace(/^\s*#.*/gm, '');
    return withUnderscores(part)
      .split(/\s+/)
      .some((word) => names.has(word));
  } catch (caught) {
    expected(caught);
    return false;
  }
}

/** modprobe goes on after these problems, so none is an error here. A file that is not read counts if it is relevant. */
export function configFindings(tree: ModuleTree, names: ReadonlySet<string>): Finding[] {
  const { problems } = tree.config;
  const isUnread = ({ kind }: ConfigProblem): boolean => kind === 'wrong-name' || kind === 'hidden';
  const relevant = new Set(problems.slice(0, 200).filter((problem) => mentions(tree, problem, names)));
  const shown = [...relevant, ...problems.filter((problem) => !relevant.has(problem) && !isUnread(problem))];
  const findings = shown.slice(0, MAX_CONFIG_FINDINGS).map((problem) => configFileFinding(tree, problem));
  const more = shown.length - findings.length;
  const message = `the configuration has ${countOf(more, 'more problem')}`;
  const rest = more > 0 ? [note('config-bad-line', message, { remedy: 'To list them all, run: kmod check' })] : [];
  return [...tolerated(findings), ...rest];
}
