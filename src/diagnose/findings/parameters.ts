// Options that do nothing, or worse.
import type { Origin } from '../../config/lines.js';
import type { Rule } from '../../config/modprobe.js';
import { type Assignment, parseAssignments, splitWords } from '../../formats/parameters.js';
import type { Refusal } from '../../kernel/rules/loader.js';
import { UNIVERSAL_PARAMETERS } from '../../kernel/rules/parameter-types.js';
import type { Linkage } from '../../module/linkage.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, note, warning } from '../finding.js';
import { nearest } from '../suggestions.js';
import { listOf, placeOf } from '../wording.js';

/** An assignment with the rule that it is from, or null if it was given with the command. */
export interface GivenOption extends Assignment {
  at: Origin | null;
}

function spell({ name, value }: Assignment): string {
  return value === undefined ? name : `${name}=${value}`;
}

export function givenOptions(rules: readonly Rule[], typed: string = ''): GivenOption[] {
  const from = (text: string, at: Origin | null): GivenOption[] =>
    parseAssignments(text).map((option) => ({ ...option, at }));
  return [
    ...rules.filter(({ kind }) => kind === 'options').flatMap((rule) => from(rule.value, rule)),
    ...from(typed, null),
  ];
}

/** The options without those that are only the words of a trailing comment. */
function withoutComments(options: GivenOption[]): GivenOption[] {
  const commented = new Set<Origin>();
  return options.filter(({ name, at }) => {
    if (at && name.startsWith('#')) commented.add(at);
    return !at || !commented.has(at);
  });
}

export function trailingComment(rule: Rule): Finding[] {
  if (rule.kind !== 'options' || !splitWords(rule.value).some((word) => word.startsWith('#'))) return [];
  const details = { module: rule.name, at: rule, remedy: 'Move the comment to a line of its own.' };
  return [
    warning('trailing-comment', `the comment after these options is passed to the kernel as more options`, details),
  ];
}

/** For a module that is about to be loaded. */
export function idleOptions(module: Linkage, given: GivenOption[]): Finding[] {
  const options = withoutComments(given).filter(({ name }) => !UNIVERSAL_PARAMETERS.includes(name));
  const last = new Map(options.map((option) => [option.name, option]));
  return options.flatMap((option) => {
    const details = { module: module.name, at: option.at };
    if (!module.parameters.has(option.name)) {
      const known = [...module.parameters.keys()];
      const suggestion = nearest(option.name, known);
      const remedy = suggestion
        ? `Did you mean ${suggestion}?`
        : known.length > 0
          ? `It has ${listOf(known)}.`
          : 'It has none; remove it.';
      return [
        warning('unknown-parameter', `${module.name} has no parameter ${option.name}, so the kernel ignores it`, {
          ...details,
          remedy,
        }),
      ];
    }
    // A parameter that the module parses itself may well add its values up.
    const winner = last.get(option.name)!;
    if (winner.value === option.value || module.parameters.get(option.name) === null) return [];
    const message = `${spell(option)} is overridden by ${spell(winner)} ${winner.at ? `from ${placeOf(winner.at)}` : 'given after it'}`;
    return [
      (winner.at ? warning : note)('option-overridden', message, { ...details, remedy: 'Keep only one of the two.' }),
    ];
  });
}

/** The loader's refusals of values, each at the rule that gave it. */
export function parameterFindings({ name: module }: Linkage, refusals: Refusal[], given: GivenOption[]): Finding[] {
  return refusals.flatMap((refusal) => {
    if (refusal.rule !== 'parameter') return [];
    const { at } = given.find(({ name, value }) => name === refusal.name && value === refusal.value) ?? {};
    const message = `${spell(refusal)}${refusal.value === undefined ? ' without a value' : ''} makes ${module} fail to load`;
    return [error('bad-parameter-value', message, { module, at, remedy: `Give ${refusal.expected}.` })];
  });
}

export function builtinOptions(tree: ModuleTree, module: string, given: GivenOption[]): Finding[] {
  return withoutComments(given)
    .filter(({ at }) => at?.file !== tree.config.commandLine.file)
    .map((option) =>
      warning('option-builtin', `${module} is built in, so ${spell(option)} does nothing here`, {
        module,
        at: option.at,
        remedy: `Put ${module}.${spell(option)} on the kernel's command line.`,
      }),
    );
}

/** `current` holds the values that the kernel shows. An option that it already has is not worth a word. */
export function tooLateOptions(module: string, given: GivenOption[], current: Record<string, string>): Finding[] {
  const asNumber = (value: string = '1'): string => ({ Y: '1', N: '0' })[value.toUpperCase()] ?? value;
  const last = new Map(withoutComments(given).map((option) => [option.name, option]));
  return [...last.values()].flatMap((option) => {
    const now = Object.hasOwn(current, option.name) ? current[option.name] : undefined;
    if (now !== undefined && asNumber(now) === asNumber(option.value)) return [];
    const message = `${module} is already loaded, so ${spell(option)} is not applied now${now === undefined ? '' : ` (it is ${now})`}`;
    const make = option.at && now === undefined ? note : warning;
    return [
      make('option-already-loaded', message, {
        module,
        at: option.at,
        remedy: `Unload it first: modprobe -r ${module}`,
      }),
    ];
  });
}
