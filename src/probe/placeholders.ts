// Whether text that is put in place of $CMDLINE_OPTS is certain to stay text.
//
// That is certain only for an argument of a program that is known to treat its arguments as data, and only if nothing
// in the command can read that program's output and run it. Every other place counts as unsafe.
import { parseShell } from '../formats/shell-parser.js';
import {
  bodiesOf,
  type Command,
  commandsOf,
  isInert,
  literalOf,
  type Quote,
  type Script,
  type Word,
  wordsOf,
} from '../formats/shell-syntax.js';
import { invocationOf, MODULE_TOOLS, PASSIVE_PROGRAMS, SHELL_CHANGERS } from './programs.js';

export const PLACEHOLDER = '$CMDLINE_OPTS';

/** A placeholder is parsed as its number between two NULs, which no command can contain. */
const MARK = /\0(\d+)\0/g;

function literalsOf(words: Word[]): (string | undefined)[] {
  return words.map(literalOf).map((text) => (text?.includes('\0') ? undefined : text));
}

/** The arguments that the command is known to treat as data, or undefined if the program is not known. */
function dataArguments(command: Command): Word[] | undefined {
  if (command.kind !== 'simple' || command.words.length === 0) return [];
  const literals = literalsOf(command.words);
  const { program = '', position } = invocationOf(literals);
  if (![...MODULE_TOOLS, ...PASSIVE_PROGRAMS, 'false', 'exit', 'cat', 'tee'].includes(program)) return undefined;
  // Some shells evaluate the arguments of `exit`, `printf -v` and `printf %d` as arithmetic, which can run commands.
  const isPlainFormat = /^(?!-)([^%]|%[s%])*$/.test(literals[position + 1] ?? '-');
  return program === 'exit' || (program === 'printf' && !isPlainFormat) ? [] : command.words.slice(position + 1);
}

/** Whether the command could redefine a known program, or get at another command's arguments. */
function changesShell(command: Command): boolean {
  // In bash, `$_` is the last argument of the command before.
  if (command.kind === 'function' || /\$\{?[_!](?!\w)|BASH_COMMAND|KMOD_OPTION_/.test(command.source)) return true;
  if (command.kind !== 'simple' || command.words.length === 0) return false;
  const { program } = invocationOf(literalsOf(command.words));
  return program === undefined || SHELL_CHANGERS.includes(program);
}

function cannotRunInput(command: Command): boolean {
  const expands = wordsOf(command).some((word) => word.some(({ kind }) => kind !== 'text' && kind !== 'variable'));
  return !expands && dataArguments(command) !== undefined;
}

/** The commands whose output goes only where modprobe's own output goes, or nowhere. */
function uncaptured(script: Script): Command[] {
  return script
    .map(({ commands }) => commands.at(-1)!)
    .filter(({ redirects }) => redirects.every(isInert))
    .flatMap((command) => [command, ...bodiesOf(command).flatMap(uncaptured)]);
}

/** The quote that is open at each placeholder, or undefined if any placeholder is in an unsafe place. */
export function quotesAtSafePlaceholders(command: string): Quote[] | undefined {
  const pieces = command.split(PLACEHOLDER);
  // After one of these characters, the start of the inserted text would mean something else.
  if (command.includes('\0') || pieces.slice(0, -1).some((piece) => /[$\\]$/.test(piece))) return undefined;
  const script = parseShell(pieces.map((piece, at) => (at === 0 ? piece : `\0${at - 1}\0${piece}`)).join(''));
  if (script instanceof Error) return undefined;
  const commands = commandsOf(script);
  if (commands.some(changesShell)) return undefined;

  const quotes = new Map<number, Quote>();
  for (const safe of commands.every(cannotRunInput) ? commands : uncaptured(script)) {
    for (const part of dataArguments(safe)?.flat() ?? []) {
      if (part.kind === 'text') for (const [, number] of part.text.matchAll(MARK)) quotes.set(+number!, part.quote);
    }
  }
  return quotes.size === pieces.length - 1 ? pieces.slice(1).map((_, at) => quotes.get(at)!) : undefined;
}
