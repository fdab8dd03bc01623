// Remedies that are a line to write or a command to run. Each kind has one wording, so that it can be followed exactly.
import type { Origin } from '../config/lines.js';
import { shellQuote } from '../formats/shell-quote.js';
import { compareText } from '../formats/text.js';
import type { ModuleTree } from '../tree/tree.js';
import { placeOf } from './wording.js';

/** Nobody copies a remedy that is longer than this. */
const MAX_QUOTED_LENGTH = 1000;

export const REMOVE_LINE = 'Remove the line.';

/** In modprobe.d and depmod.d, a backslash must be written twice. */
function quoted(lines: readonly string[]): string {
  return `${lines.length > 1 ? '\n' : ' '}${lines.join('\n').replaceAll('\\', '\\\\')}`;
}

/** Without `at`, it is about the finding's own line. */
export function changeLine(lines: string | readonly string[], at?: Origin): string {
  const place = at ? `the line at ${placeOf(at)}` : 'the line';
  const all = [lines].flat();
  const text = quoted(all);
  if (text.length > MAX_QUOTED_LENGTH) return `Correct ${place}.`;
  return `Change ${place} to${all.length > 1 ? ' these lines' : ''}:${text}`;
}

export function removeLine(at: Origin): string {
  return `Remove the line at ${placeOf(at)}.`;
}

export function addLines(file: string, lines: readonly string[], where: 'top' | 'end' = 'end'): string {
  const what = lines.length > 1 ? 'these lines' : 'this line';
  return `Add ${what} to ${where === 'top' ? 'the top of ' : ''}${file}:${quoted(lines)}`;
}

export function changeCommandLine(from: string, to: string): string {
  return `On the kernel command line, change ${from} to: ${to}`;
}

export function runCommand(...words: string[]): string {
  return `Run: ${words.map(shellQuote).join(' ')}`;
}

export function runDepmod({ release, options }: ModuleTree): string {
  const base = options.baseDirectory ? ['-b', options.baseDirectory] : [];
  const moduleDirectory = options.moduleDirectory ? ['-m', options.moduleDirectory] : [];
  return runCommand('depmod', ...base, ...moduleDirectory, release);
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** A file for new modprobe.d rules. */
export function ruleFile({ root, options }: ModuleTree, name: string): string {
  const directory = options.configPaths?.find((path) => root.stat(path)?.isDirectory());
  return `${directory ?? root.path('/etc/modprobe.d')}/${name.replace(/[^\w-]/g, '')}.conf`;
}

/** Adds rules where they are read before `rivals`, because only the first install or softdep rule applies. */
export function addFirst(tree: ModuleTree, module: string, lines: string[], rivals: Origin[]): string {
  const files = [ruleFile(tree, `00-${module}`), ...rivals.map(({ file }) => file)];
  const first = files.sort((a, b) => compareText(baseName(a), baseName(b)))[0]!;
  return addLines(first, lines, tree.root.stat(first) ? 'top' : 'end');
}
