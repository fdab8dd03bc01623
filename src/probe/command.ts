// Putting a module's options into an `install` command, as text and never as shell syntax.
import { KmodError } from '../errors.js';
import { excerpt } from '../formats/text.js';

const PLACEHOLDER = '$CMDLINE_OPTS';
const WORD = /(?:[^\s"']|"[^"]*"|'[^']*'|["'])+/g;
const QUOTED = /"([^"]*)"|'([^']*)'/g;
const SHELL_SYNTAX = /[^\w =,.:/+@%^\u0080-\uffff-]/;
/** A command that hands text to a shell a second time, where no quoting of ours would hold. */
const REEVALUATES = /\beval\b|\b(?:ba|da|a|z|k)?sh\s+-\w*c/;

export interface ShellCommand {
  text: string;
  environment: Record<string, string>;
}

function openQuote(text: string, quote: string): string {
  for (let at = 0; at < text.length; at++) {
    const character = text[at]!;
    if (character === '\\' && quote !== "'") at++;
    else if (character === quote) quote = '';
    else if (quote === '' && (character === '"' || character === "'")) quote = character;
  }
  return quote;
}

/** Ordinary words go in as they are. Any other travels in a variable, whose value the shell does not parse. */
export function expandCommand(command: string, module: string, options: string): ShellCommand {
  const environment: Record<string, string> = { MODPROBE_MODULE: module };
  let variables = 0;

  const protect = (word: string, quote: string): string => {
    const value = word.replace(QUOTED, '$1$2');
    if (!SHELL_SYNTAX.test(value)) return word;
    if (REEVALUATES.test(command)) {
      const reason = `will not pass '${excerpt(word)}' to an install command that runs it through a second shell`;
      throw new KmodError('KMOD_REFUSED', reason);
    }
    const variable = `KMOD_OPTION_${++variables}`;
    environment[variable] = value;
    return quote === '"' ? `\${${variable}}` : `${quote}"\${${variable}}"${quote}`;
  };

  let quote = '';
  const parts = command.split(PLACEHOLDER).map((part, index) => {
    const inserted = index === 0 ? '' : options.replace(/\n/g, ' ').replace(WORD, (word) => protect(word, quote));
    quote = openQuote(part, quote);
    return inserted + part;
  });
  return { text: parts.join(''), environment };
}
