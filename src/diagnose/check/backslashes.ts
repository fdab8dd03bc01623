// Backslashes in modprobe.d and depmod.d that join lines by accident, or that are lost.
import { readConfigSource } from '../../config/files.js';
import { type ConfigLine, physicalLines } from '../../config/lines.js';
import { excerpt } from '../../formats/text.js';
import type { Root } from '../../io/root.js';
import { type Finding, note, warning } from '../finding.js';
import { changeLine } from '../remedies.js';
import { DEPMOD_DIRECTIVES, MODPROBE_DIRECTIVES } from './directives.js';

const DIRECTIVE = `(?:${[...MODPROBE_DIRECTIVES, ...DEPMOD_DIRECTIVES].join('|')})[ \\t]`;
const STARTS_RULE = new RegExp(`^[ \\t]*${DIRECTIVE}`);
const WRITTEN_NEWLINE = new RegExp(`\\\\n(?=${DIRECTIVE}|$)`);

/** `start` is the first line of the rule or comment that `line` is part of. */
function lineFindings(line: ConfigLine, start: ConfigLine, next: string): Finding[] {
  // What remains after the escaped backslashes are the ones that act on something.
  const text = line.text.replaceAll('\\\\', '');
  const found = (message: string, remedy: string): Finding[] => [
    warning('config-backslash', message, { at: line, remedy }),
  ];
  const isComment = /^[ \t]*#/.test(start.text);
  // A shell command may well continue with the program install or the shell's alias.
  const isCommand = /^[ \t]*(install|remove)[ \t]/.test(start.text);

  if (text.endsWith('\\') && STARTS_RULE.test(next) && !(isCommand && /^[ \t]/.test(next))) {
    const message = `the backslash at the end joins '${excerpt(next.trim())}' to this ${isComment ? 'comment' : 'rule'}, so that rule is lost`;
    return found(message, 'Remove the backslash at the end of the line.');
  }
  if (isComment) {
    if (line !== start || text.startsWith('#')) return [];
    const message = 'libkmod logs an error for this comment, because its # is not in the first column';
    return [note('config-bad-line', message, { at: line, remedy: 'Remove the spaces at the start of the line.' })];
  }
  if (text.trimEnd().endsWith('\\') && !text.endsWith('\\'))
    return found(
      'the line is not continued, because spaces follow the backslash',
      'Remove the spaces after the backslash.',
    );
  const [escape] = /\\[^\s"'$#]/.exec(text) ?? [];
  if (escape === undefined) return [];
  if (WRITTEN_NEWLINE.test(text))
    return found(
      "'\\n' is read as the letter n, and does not start a new line",
      changeLine(line.text.split(WRITTEN_NEWLINE).filter(Boolean)),
    );
  if (!isCommand) return [];
  const remedy =
    line === start && !text.endsWith('\\')
      ? changeLine(line.text.replaceAll('\\\\', '\\'))
      : 'Write the backslash twice.';
  return found(`the backslash in '${escape}' is removed before the shell sees the command`, remedy);
}

/** The parsers drop comments and backslashes, so the files are read again here. */
export function backslashFindings(root: Root, paths: readonly string[]): Finding[] {
  const { lines } = readConfigSource(root, paths, physicalLines);
  let start: ConfigLine | undefined;
  return lines.flatMap((line, position) => {
    const next = lines[position + 1]?.file === line.file ? lines[position + 1]!.text : undefined;
    const findings = lineFindings(line, (start ??= line), next ?? '');
    if (next === undefined || !line.text.replaceAll('\\\\', '').endsWith('\\')) start = undefined;
    return findings;
  });
}
