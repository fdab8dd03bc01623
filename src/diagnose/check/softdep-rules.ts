// The lists of names in softdep and weakdep rules.
import { listedNames, type Rule, type SoftdepLists, softdepLists } from '../../config/modprobe.js';
import { withUnderscores } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { type Finding, warning } from '../finding.js';
import { isBlocker } from '../findings/blacklist.js';
import { addFirst, changeLine, REMOVE_LINE } from '../remedies.js';
import { listOf, placeOf } from '../wording.js';
import { splitComment } from './directives.js';
import type { Names } from './names.js';
import { quoteRule } from './rule-names.js';

/** A line with more different names than this was not written by a person, and only this many are looked up. */
const MAX_NAMES = 100;

/** `pre:name`, `Pre:`, `pre` and the like. */
const MISWRITTEN_KEYWORD = /^[ \t]?(pre|post)(?::|=|$)(.*)$/is;

function distinct(words: readonly string[]): string[] {
  const found = new Set<string>();
  for (const word of words) if (found.add(word).size === MAX_NAMES) break;
  return [...found];
}

function softdepLine(name: string, { pre, post }: Omit<SoftdepLists, 'ignored'>): string {
  const part = (keyword: string, list: readonly string[]): string =>
    list.length > 0 ? ` ${keyword} ${list.join(' ')}` : '';
  return `softdep ${name}${part('pre:', pre) + part('post:', post) || ' pre:'}`;
}

/** The rule with each wrong word replaced by what was meant. */
function corrected(names: Names, rule: Rule, replacements: ReadonlyMap<string, string> = new Map()): string {
  const [text, comment] = splitComment(` ${rule.value}`);
  const words = text.split(/[ \t]+/, MAX_NAMES + 1).filter(Boolean);
  if (words.length > MAX_NAMES) return 'Correct the line.';
  const lists = { pre: [] as string[], post: [] as string[] };
  let list = lists.pre;
  for (const word of words) {
    const [, keyword, rest = word] = MISWRITTEN_KEYWORD.exec(word) ?? [];
    if (keyword) list = keyword.toLowerCase() === 'pre' ? lists.pre : lists.post;
    if (rest !== '' && rest !== ':') list.push(...(names.misnamed(rest)?.meant ?? [replacements.get(rest) ?? rest]));
  }
  const line =
    rule.kind === 'softdep'
      ? softdepLine(rule.name, lists)
      : ['weakdep', rule.name, ...lists.pre, ...lists.post].join(' ');
  return changeLine([...(comment === undefined ? [] : [comment]), line]);
}

function syntaxFault(
  names: Names,
  rule: Rule,
  words: string[],
  ignored: readonly string[],
): [Finding['code'], string] | undefined {
  if (words.some((word) => word.startsWith('#')))
    return ['trailing-comment', `the words of the comment after this ${rule.kind} are taken as the names of modules`];
  const keyword = words.find((word) => MISWRITTEN_KEYWORD.test(word) && !names.modules.has(word));
  if (keyword !== undefined) {
    const written = `'${excerpt(keyword.trim())}'`;
    const cause =
      rule.kind === 'weakdep'
        ? 'weakdep takes no pre: or post:'
        : keyword === keyword.trim()
          ? "the keywords are 'pre:' and 'post:', with a space after the colon"
          : 'exactly two spaces or tabs come before it';
    return ['softdep-words-ignored', `${written} is taken as a name, because ${cause}`];
  }
  if (ignored.length > 0) {
    const listed = distinct(ignored).map(excerpt);
    const verb = listed.length > 1 ? 'are' : 'is';
    return [
      'softdep-words-ignored',
      `${listOf(listed)} ${verb} ignored, because a name must come after 'pre:' or 'post:'`,
    ];
  }
  for (const word of words) {
    const cause = word === word.trim() ? names.misnamed(word)?.cause : 'exactly two spaces or tabs come before it';
    if (cause) return ['bad-module-name', `'${excerpt(word.trim())}' is not found, because ${cause}`];
  }
  return undefined;
}

export function listFindings(names: Names, rule: Rule): Finding[] {
  const { pre, post, ignored } =
    rule.kind === 'softdep' ? softdepLists(rule) : { pre: listedNames(rule.value), post: [], ignored: [] };
  const words = distinct([ignored, pre, post].flatMap(distinct));
  const [code, message = ''] = syntaxFault(names, rule, words, ignored) ?? [];
  if (code) return [warning(code, message, { module: excerpt(rule.name), at: rule, remedy: corrected(names, rule) })];
  return words
    .filter((word) => names.resolve(word).length === 0)
    .flatMap((word) => names.unknown(word, rule, (meant) => corrected(names, rule, new Map([[word, meant]]))));
}

/** A softdep that is not the first for its module. `isGenerated` tells the rules that depmod took from the modules. */
export function shadowedSoftdep(
  names: Names,
  rule: Rule,
  first: Rule,
  isGenerated: (rule: Rule) => boolean,
): Finding[] {
  const { tree } = names;
  const [kept, other] = [softdepLists(first), softdepLists(rule)];
  const keptNames = new Set([kept.pre, kept.post].flatMap((list) => list.slice(0, MAX_NAMES)).map(withUnderscores));
  const lostIn = (list: readonly string[]): string[] =>
    distinct(list).filter(
      (word) => !keptNames.has(withUnderscores(word)) && !(isGenerated(rule) && names.resolve(word).length === 0),
    );
  const [pre, post] = [lostIn(other.pre), lostIn(other.post)];
  const module = excerpt(rule.name);
  const isEmpty = other.pre.length + other.post.length + other.ignored.length === 0;
  // An empty softdep is the way to switch the later ones off.
  if (keptNames.size === 0 && kept.ignored.length === 0) return [];
  if (pre.length + post.length === 0 && !isEmpty) return [];
  // The defeated install rule has a finding of its own, whose remedy is the opposite of merging.
  if (isBlocker(tree.config.install.first(rule.name))) return [];

  const merged = isEmpty
    ? softdepLine(rule.name, other)
    : softdepLine(rule.name, {
        pre: [...kept.pre.slice(0, MAX_NAMES), ...pre],
        post: [...kept.post.slice(0, MAX_NAMES), ...post],
      });
  const isEditable = first.name === rule.name && !isGenerated(first);
  const merge = isEditable ? changeLine(merged, first) : addFirst(tree, rule.name, [merged], [first]);
  if (isGenerated(rule)) {
    const message = `${quoteRule(first)} replaces the module's own softdep, so ${listOf([...pre, ...post])} is no longer loaded with ${module}`;
    return isEmpty ? [] : [warning('rule-never-applies', message, { module, at: first, remedy: merge })];
  }
  const message = `${quoteRule(rule)} never applies, because only the first softdep of a module is used (${placeOf(first)})`;
  return [warning('rule-never-applies', message, { module, at: rule, remedy: `${REMOVE_LINE}\n${merge}` })];
}
