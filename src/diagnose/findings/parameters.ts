// Options that have no effect, or that make a load fail.
import type { Origin } from '../../config/lines.js';
import type { Rule } from '../../config/modprobe.js';
import { withUnderscores } from '../../formats/names.js';
import { type Assignment, parseAssignments, splitWords } from '../../formats/parameters.js';
import { parsingKernel, type Refusal } from '../../kernel/rules/loader.js';
import { canonicalValue, isUniversalParameter, judgeValue } from '../../kernel/rules/parameter-types.js';
import type { Linkage } from '../../module/linkage.js';
import type { ModuleParameter } from '../../module/parameter-table.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, note, warning } from '../finding.js';
import { nearest } from '../suggestions.js';
import { listOf, placeOf } from '../wording.js';
import { type LoadedModules, unloadingAdvice } from './unloading.js';

/** An assignment with the rule that it is from, or null if it was given with the command. */
export interface GivenOption extends Assignment {
  at: Origin | null;
}

export function spell({ name, value }: Assignment): string {
  return value === undefined ? name : `${name}=${/\s/.test(value) ? `"${value}"` : value}`;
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

/** The name that the user probably meant. A name may lack a prefix, as for `mmcblk.perdev_minors`, or have one too many. */
function intendedName(name: string, known: string[]): string | undefined {
  const lastPart = (text: string): string => text.slice(text.lastIndexOf('.') + 1);
  return known.find((candidate) => lastPart(candidate) === lastPart(name)) ?? nearest(name, known);
}

function unknownParameter(module: Linkage, { name, at }: GivenOption): Finding {
  const known = [...module.parameters.keys()];
  const suggestion = intendedName(name, known);
  const others = known.length > 0 ? `The module's parameters are ${listOf(known)}.` : 'The module has no parameters.';
  return warning('unknown-parameter', `${module.name} has no parameter ${name}, so the kernel ignores it`, {
    module: module.name,
    at,
    remedy: suggestion ? `Did you mean ${suggestion}?` : `Remove it. ${others}`,
  });
}

/** The elements of a value, each in one spelling. Without a known type, any number or boolean is read as such. */
function elementsOf(value: string = '1', parameter: ModuleParameter | undefined): string[] {
  const isList = !parameter?.type || parameter.maxElements !== undefined;
  return (isList ? value.split(',') : [value]).map((element) => {
    const looksBoolean = /^(y|n|yes|no|on|off|true|false)$/i.test(element);
    return canonicalValue(parameter?.type ?? (looksBoolean ? 'bool' : 'long'), element);
  });
}

/** Whether `actual` is what `given` sets. An array keeps the elements after those that were given. */
function hasValue(actual: string | undefined, given: string | undefined, parameter?: ModuleParameter): boolean {
  const elements = elementsOf(actual, parameter);
  return elementsOf(given, parameter).every((element, position) => element === elements[position]);
}

function isNumeric(value: string | undefined): boolean {
  return /^-?\d+$/.test(elementsOf(value, undefined)[0]!);
}

/** For a module that is about to be loaded. */
export function idleOptions(module: Linkage, given: GivenOption[]): Finding[] {
  const options = withoutComments(given).filter(({ name }) => !isUniversalParameter(name));
  const last = new Map(options.map((option) => [option.name, option]));
  return options.flatMap((option) => {
    const parameter = module.parameters.get(option.name);
    if (!parameter) return [unknownParameter(module, option)];
    const winner = last.get(option.name)!;
    // A module's own parser may add its values up.
    if (parameter.type === null || hasValue(winner.value, option.value, parameter)) return [];
    const message = `${spell(option)} is overridden by ${spell(winner)} ${winner.at ? `from ${placeOf(winner.at)}` : 'given after it'}`;
    const details = { module: module.name, at: option.at, remedy: 'Keep only one of the two.' };
    return [(winner.at ? warning : note)('option-overridden', message, details)];
  });
}

/** The loader's refusals of values, each at the rule that gave it. */
export function parameterFindings({ name: module }: Linkage, refusals: Refusal[], given: GivenOption[]): Finding[] {
  const origins = new Map(given.toReversed().map((option) => [spell(option), option.at]));
  return refusals.flatMap((refusal) => {
    if (refusal.rule !== 'parameter' && refusal.rule !== 'hardware-parameter') return [];
    const details = { module, at: origins.get(spell(refusal)) };
    if (refusal.rule === 'hardware-parameter') {
      const message = `${spell(refusal)} makes ${module} fail to load, because lockdown (${refusal.by}) forbids parameters that configure hardware`;
      return [
        error('blocked-by-kernel', message, { ...details, remedy: 'Remove the option, or boot without lockdown.' }),
      ];
    }
    const message = `${spell(refusal)}${refusal.value === undefined ? ' without a value' : ''} makes ${module} fail to load`;
    return [error('bad-parameter-value', message, { ...details, remedy: `It needs ${refusal.expected}.` })];
  });
}

export function builtinOptions(tree: ModuleTree, module: string, given: GivenOption[]): Finding[] {
  const { commandLine } = tree.config;
  const booted = new Map(parseAssignments(commandLine.text).map(({ name, value }) => [name, value]));
  return withoutComments(given).flatMap((option) => {
    // A name with a dot already has the prefix that the kernel expects, which need not be the module's name.
    const name = option.name.includes('.') ? option.name : `${module}.${option.name}`;
    if (option.at?.file === commandLine.file || (booted.has(name) && hasValue(booted.get(name), option.value)))
      return [];
    const word = spell({ name, value: option.value });
    const remedy = booted.has(name)
      ? `Replace ${spell({ name, value: booted.get(name) })} with ${word} on the kernel's command line, and reboot.`
      : `Put ${word} on the kernel's command line, and reboot.`;
    const message = `${module} is built in, so ${spell(option)} does nothing here`;
    return [warning('option-builtin', message, { module, at: option.at, remedy })];
  });
}

/** `current` has the values that the kernel shows. An option whose value the module already has is not reported. */
export function tooLateOptions(
  module: string,
  given: GivenOption[],
  current: Record<string, string>,
  { linkage, loaded }: { linkage?: Linkage; loaded: LoadedModules },
): Finding[] {
  const shown = new Map(Object.entries(current).map(([name, value]) => [withUnderscores(name), value]));
  const last = new Map(withoutComments(given).map((option) => [option.name, option]));
  return [...last.values()].flatMap((option) => {
    const now = shown.get(option.name);
    const parameter = linkage?.parameters.get(option.name);
    // Loading the module again would not apply a parameter that it does not have.
    if (linkage && !parameter && now === undefined && !isUniversalParameter(option.name)) {
      return [unknownParameter(linkage, option)];
    }
    if (now !== undefined && hasValue(now, option.value, parameter)) return [];

    const verdict =
      linkage && parameter && judgeValue(parameter, option.value, parsingKernel(linkage, { build: linkage }));
    if (typeof verdict === 'object') {
      const message = `${module} is already loaded, and ${spell(option)} would make its next load fail`;
      return [
        warning('bad-parameter-value', message, { module, at: option.at, remedy: `It needs ${verdict.expected}.` }),
      ];
    }

    const details = { module, at: option.at, remedy: unloadingAdvice(module, loaded, 'modprobe -r') };
    // A module's own code may show a value in another form than it was given in, such as N for auto.
    const areNumbers = [now, option.value].every((text) => /^\d+$/.test(text ?? ''));
    const isComparable =
      areNumbers ||
      (now !== undefined && (parameter ? parameter.type !== null : isNumeric(now) === isNumeric(option.value)));
    const value = now === undefined ? '' : ` (it is ${now})`;
    if (isComparable || !option.at) {
      const message = `${module} is already loaded, so ${spell(option)} is not applied now${value}`;
      return [warning('option-already-loaded', message, details)];
    }
    const message = `${module} is already loaded, and the kernel does not show whether it was loaded with ${spell(option)}${value}`;
    const remedy = `Do nothing if the option was there when the module was loaded. ${details.remedy}`;
    return [note('option-already-loaded', message, { ...details, remedy })];
  });
}
