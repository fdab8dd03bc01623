// The words of the kernel command line that are about modules. Most words with a dot are for other programs.
import type { Origin } from '../../config/lines.js';
import { isGlob, matchesGlob } from '../../formats/glob.js';
import { withUnderscores } from '../../formats/names.js';
import { splitWords } from '../../formats/parameters.js';
import { excerpt, splitOnce } from '../../formats/text.js';
import { type Finding, warning } from '../finding.js';
import { KEEP_BUILTIN_OUT } from '../findings/blacklist.js';
import { changeCommandLine } from '../remedies.js';
import { commandLineOption } from './directives.js';
import type { Misnamed, Names } from './names.js';
import { KERNEL_REQUEST } from './rule-names.js';

/** The keys that take a list of modules, each with the ways in which it is misspelled. */
const LIST_KEYS: [key: string, spellings: RegExp][] = [
  ['modprobe.blacklist', /^modprobe[._]?(black_?list|deny_?list|block_?list)$/],
  ['module_blacklist', /^modules?[._]?black_?list$/],
  ['modules_load', /^(modules?[._]?load|load[._]modules?)$/],
];

/** Linux takes at most a few thousand bytes, so no real list is longer. */
const MAX_LISTED = 1000;

/** Why the name in a blacklist matches no module. */
function blacklistFault(names: Names, key: string, written: string): Misnamed | undefined {
  const name = withUnderscores(written);
  if (isGlob(written))
    return {
      cause: `${key}= takes no wildcards`,
      meant: [...names.modules].filter((module) => matchesGlob(name, module)),
    };
  const misnamed = names.misnamed(written);
  if (misnamed) return misnamed;
  // The kernel compares the name inside a module, which may be an alias of a file with another name.
  const targets = key === 'module_blacklist' && !KERNEL_REQUEST.test(name) ? [] : names.aliasTargets(name);
  if (targets.length > 0) return { cause: `it is an alias, and ${key}= takes a module's own name`, meant: targets };
  if (name !== written) return { cause: `${key}= needs '_' in place of '-'`, meant: [name] };
  const meant = names.modules.has(name) ? undefined : names.typoOf(name);
  return meant === undefined ? undefined : { cause: 'there is no such module', meant: [meant] };
}

function blacklistFindings(names: Names, word: string, key: string, listed: string[], at: Origin): Finding[] {
  const faults = listed.map((name) => blacklistFault(names, key, name));
  const meant = listed.flatMap((name, position) => (faults[position]?.meant.length ? faults[position].meant : [name]));
  const corrected = `${key}=${[...new Set(meant.map(withUnderscores))].join(',')}`;
  return listed.flatMap((module, position) => {
    const fault = faults[position];
    if (fault) {
      // Listing both spellings of a name does no harm.
      if (fault.meant.length > 0 && fault.meant.every((name) => listed.includes(name))) return [];
      const message = `${excerpt(module)} in ${key}= matches nothing, because ${fault.cause}`;
      const remedy = fault.meant.length > 0 ? changeCommandLine(word, corrected) : 'Name each module in full.';
      return [warning('blacklist-spelling', message, { module: fault.meant[0], at, remedy })];
    }
    const message = `${module} is built in, so ${key}= has no effect on it`;
    return names.tree.isBuiltin(module)
      ? [warning('blacklist-builtin', message, { module, at, remedy: KEEP_BUILTIN_OUT })]
      : [];
  });
}

function listFindings(names: Names, word: string, next: string | undefined, at: Origin): Finding[] | undefined {
  const [written, value] = splitOnce(word, '=');
  const [key] = LIST_KEYS.find(([, spellings]) => spellings.test(withUnderscores(written))) ?? [];
  if (key === undefined || value === undefined) return undefined;
  const code = key === 'modules_load' ? 'boot-list-syntax' : 'blacklist-spelling';
  if (withUnderscores(written) !== key) {
    const message = `nothing reads ${written}= from the kernel command line`;
    return [warning(code, message, { at, remedy: changeCommandLine(word, `${key}=${value}`) })];
  }
  if (value.endsWith(',') && next !== undefined && names.modules.has(withUnderscores(next.split(',')[0]!))) {
    const message = `the list in ${written}= ends at the space, so ${excerpt(next)} is not part of it`;
    return [warning(code, message, { at, remedy: changeCommandLine(`${word} ${next}`, word + next) })];
  }
  // The kernel and systemd remove quotes around a value, and libkmod does not.
  const list = key === 'modprobe.blacklist' ? value : value.replace(/^"(.*)"$/s, '$1');
  const listed = list.split(',', MAX_LISTED).filter(Boolean);
  return key === 'modules_load' ? [] : blacklistFindings(names, word, key, listed, at);
}

function optionFindings(names: Names, word: string, at: Origin): Finding[] {
  const [written, option] = commandLineOption(word) ?? [];
  if (written === undefined) return [];
  const name = withUnderscores(written);
  if (names.modules.has(name) || names.tree.builtinFields(name)) return [];
  // Short prefixes such as rd, net and udev belong to other programs.
  const meant = name.length > 5 && names.resolve(name).length === 0 ? names.typoOf(name) : undefined;
  if (meant === undefined) return [];
  const message = `${names.tree.release} has no module ${written}\nDid you mean ${meant}?`;
  return [
    warning('unknown-module', message, { module: name, at, remedy: changeCommandLine(word, `${meant}.${option}`) }),
  ];
}

export function commandLineFindings(names: Names): Finding[] {
  const at = names.tree.config.commandLine;
  const words = splitWords(at.text);
  return words.flatMap(
    (word, position) => listFindings(names, word, words[position + 1], at) ?? optionFindings(names, word, at),
  );
}
