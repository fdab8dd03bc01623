// Lines of modprobe.d that say more than their directive takes.
import { type Rule, ruleText } from '../../config/modprobe.js';
import { withUnderscores } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { constantStatus } from '../../kernel/shell.js';
import { type Finding, warning } from '../finding.js';
import { changeLine } from '../remedies.js';
import { listOf } from '../wording.js';
import { MODPROBE_DIRECTIVES, wordsBeforeComment } from './directives.js';
import type { Names } from './names.js';
import { rewriteFor } from './rule-names.js';

function found(rule: Rule, message: string, remedy: string): Finding[] {
  return [warning('extra-words', message, { module: excerpt(rule.name), at: rule, remedy })];
}

/** A line break was lost, as happens when text is pasted. */
function secondRule(names: Names, rule: Rule, words: string[]): Finding[] {
  const startsRule = (word: string, position: number): boolean =>
    position >= 2 &&
    MODPROBE_DIRECTIVES.includes(word) &&
    names.modules.has(withUnderscores(words[position + 1] ?? ''));
  const start = words.findIndex(startsRule);
  if (start < 0) return [];
  const lines = words
    .map((word, position) => `${startsRule(word, position) ? '\n' : ' '}${word}`)
    .join('')
    .trim()
    .split('\n');
  return found(
    rule,
    `'${excerpt(lines[1]!)}' has no effect, because each rule needs a line of its own`,
    changeLine(lines),
  );
}

function blacklistWords(names: Names, rule: Rule, [, ...written]: string[]): Finding[] {
  const extra = written.slice(1);
  if (extra.length === 0) return [];
  const modules = written.flatMap((word) => names.misnamed(word)?.meant ?? (/^[\w-]+$/.test(word) ? [word] : []));
  const message = `blacklist takes one module for each line, so ${listOf(extra.map(excerpt))} ${extra.length > 1 ? 'are' : 'is'} not blacklisted`;
  return found(rule, message, rewriteFor(rule, modules));
}

function aliasWords(rule: Rule, [, alias, target, ...extra]: string[]): Finding[] {
  if (extra.length === 0) return [];
  const lines = extra.some((word) => word.includes('='))
    ? [`alias ${alias} ${target}`, `options ${alias} ${extra.join(' ')}`]
    : [target, ...extra].map((module) => `alias ${alias} ${module}`);
  const message = `'${excerpt(extra.join(' '))}' is ignored, because alias takes one name and one module`;
  return found(rule, message, changeLine(lines));
}

/** `install a b /bin/false` runs `b` as a program. */
function installWords(names: Names, rule: Rule, [, ...words]: string[]): Finding[] {
  const [modules, command] = [words.slice(0, -1), words.at(-1)!];
  const others = modules.slice(1);
  if (others.length === 0 || constantStatus(command) === undefined) return [];
  if (!others.every((word) => names.modules.has(withUnderscores(word)))) return [];
  const message = `${rule.kind} takes one module, so ${others[0]} is run as a command and is not blocked`;
  return found(rule, message, changeLine(modules.map((name) => ruleText({ ...rule, name, value: command }))));
}

/** `text` is the line that the rule came from. */
export function extraWords(names: Names, rule: Rule, text: string): Finding[] {
  const { kind } = rule;
  if (kind === 'softdep' || kind === 'weakdep') return [];
  const words = wordsBeforeComment(text);
  if (kind === 'install' || kind === 'remove') return installWords(names, rule, words);
  const second = secondRule(names, rule, words);
  if (second.length > 0 || kind === 'options') return second;
  return kind === 'alias' ? aliasWords(rule, words) : blacklistWords(names, rule, words);
}
