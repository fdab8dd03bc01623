// The name that a rule is about. Each directive accepts different kinds of name.
import { type Rule, ruleText } from '../../config/modprobe.js';
import { isGlob } from '../../formats/glob.js';
import { withUnderscores } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { type Finding, note, warning } from '../finding.js';
import { isBlocker, KEEP_BUILTIN_OUT } from '../findings/blacklist.js';
import { changeLine, REMOVE_LINE } from '../remedies.js';
import { listOf, placeOf } from '../wording.js';
import type { Names } from './names.js';

/** The forms in which the kernel asks for a module. Other aliases are often the former name of a driver. */
export const KERNEL_REQUEST: RegExp =
  /:|^(fs|net_pf|char_major|block_major|rtnl_link|netdev|crypto|tty_ldisc|bt_proto)_/;

export function quoteRule(rule: Rule): string {
  return `'${excerpt(ruleText(rule))}'`;
}

/** The remedy that writes the rule once for each of these names. */
export function rewriteFor(rule: Rule, modules: readonly string[]): string {
  return modules.length === 0 ? REMOVE_LINE : changeLine(modules.map((name) => ruleText({ ...rule, name })));
}

function noEffect(
  names: Names,
  rule: Rule,
  cause: string,
  meant: readonly string[],
  make: typeof warning = warning,
): Finding[] {
  const blockable =
    rule.kind === 'blacklist' ? meant.filter((name) => !names.tree.isBuiltin(withUnderscores(name))) : meant;
  const remedy = blockable.length === 0 && meant.length > 0 ? KEEP_BUILTIN_OUT : rewriteFor(rule, blockable);
  const details = { module: meant[0] ?? excerpt(rule.name), at: rule, remedy };
  return [make('bad-module-name', `${quoteRule(rule)} has no effect, because ${cause}`, details)];
}

function patternFindings(names: Names, rule: Rule): Finding[] {
  const { kind, name } = rule;
  const matched = names.matchedBy(rule);
  if (kind === 'blacklist' || kind === 'options') {
    // Options that are written for the very pattern of an alias rule apply to what that rule loads.
    if (kind === 'options' && names.firstRule('alias', name)) return [];
    return noEffect(names, rule, `${kind} takes no wildcards`, matched);
  }
  return matched.length > 0 ? [] : names.unknown(name, rule, (meant) => rewriteFor(rule, [meant]));
}

function aliasFindings(names: Names, rule: Rule, targets: string[]): Finding[] {
  const { kind, name } = rule;
  const isConfigured = names.resolve(name)[0]!.source === 'config-alias';
  const alias = `${excerpt(name)} is an alias of ${listOf(targets)}`;
  if (kind === 'options') {
    const message = `${alias}, so these options apply only when the module is loaded through that alias`;
    const details = { module: targets[0], at: rule, remedy: rewriteFor(rule, targets) };
    return isConfigured ? [] : [note('bad-module-name', message, details)];
  }
  if (kind === 'blacklist') {
    const missed = targets.filter((target) => !names.firstRule('blacklist', target));
    const make = isConfigured || KERNEL_REQUEST.test(name) ? warning : note;
    return missed.length === 0
      ? []
      : noEffect(names, rule, `${alias}, and blacklist takes a module's own name`, missed, make);
  }
  // An install or remove rule is found before the aliases of modules, but after those of the configuration.
  if ((kind === 'install' || kind === 'remove') && !isConfigured) return [];
  const missed = targets.filter((target) => !names.firstRule(kind, target));
  return missed.length === 0 ? [] : noEffect(names, rule, `${alias}, and ${kind} takes a module's own name`, missed);
}

/** For every directive but `alias`, whose first word is a new name. */
export function nameFindings(names: Names, rule: Rule): Finding[] {
  const { kind, name } = rule;
  if (names.modules.has(name)) return [];
  if (isGlob(name)) return patternFindings(names, rule);
  const targets = names.aliasTargets(name);
  if (targets.length > 0) return aliasFindings(names, rule, targets);
  const misnamed = names.misnamed(name);
  if (misnamed) return noEffect(names, rule, misnamed.cause, misnamed.meant);

  // An install or remove rule with a real command makes a name of its own, and other rules can be about that name.
  const command = names.firstRule('install', name) ?? names.firstRule('remove', name);
  const isOwnName = command !== undefined && !isBlocker(command);
  if (kind === 'options' && isOwnName && command.kind === 'install' && !command.value.includes('CMDLINE_OPTS')) {
    const message = `${quoteRule(rule)} has no effect, because ${excerpt(name)} is not a module, and its install rule (${placeOf(command)}) does not pass options on`;
    const remedy =
      'Give the options to the module that the install rule loads, or add $CMDLINE_OPTS to its modprobe call.';
    return [warning('rule-never-applies', message, { module: excerpt(name), at: rule, remedy })];
  }
  if (isOwnName || names.firstRule('alias', name) || (kind === 'options' && names.tree.builtinFields(name))) return [];
  return names.unknown(name, rule, (meant) => rewriteFor(rule, [meant]));
}
