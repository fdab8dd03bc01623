// Whether a module would unload, what is in the way, and which command gets it out.
import { ruleText } from '../../config/modprobe.js';
import { moduleNameOf, withUnderscores } from '../../formats/names.js';
import { shellQuote } from '../../formats/shell-quote.js';
import { holdersFirst, planRemovalOf } from '../../probe/plan-removal.js';
import { type Match, matchFor, resolve } from '../../probe/resolve.js';
import { parseToolCall, type ToolCall } from '../../probe/tool-calls.js';
import { error, type Finding } from '../finding.js';
import { runCommand } from '../remedies.js';
import { listOf } from '../wording.js';
import { modprobeCall, perform } from './calls.js';
import type { Explanation } from './explanation.js';
import { type Inquiry, isError, Trial } from './trial.js';
import { loadedName, obstacles, switchedOff } from './unload.js';
import { conclude, type Conclusion, removalVerdict } from './verdict.js';

/** The findings whose remedy is another way to unload the module. */
const NEED_ANOTHER_WAY: readonly Finding['code'][] = [
  'held',
  'blocked-by-remove',
  'blocked-by-alias',
  'other-name',
  'not-indexed',
];

function tryRemoval(inquiry: Inquiry, call: ToolCall, wanted: string[]): Promise<Conclusion> {
  return conclude(
    inquiry,
    (trial) => perform(trial, call),
    (attempt) => removalVerdict(wanted, attempt),
  );
}

function holdersOf({ loaded }: Inquiry, name: string): string[] {
  return holdersFirst(name, loaded).map(([holder]) => holder);
}

/** The simplest command that is seen to unload the module. */
async function workingCommand(inquiry: Inquiry, name: string): Promise<string[] | undefined> {
  const candidates = [
    ['modprobe', '-r', name],
    ['modprobe', '-r', '--remove-holders', name],
    ['modprobe', '-r', '-i', name],
    ['rmmod', ...holdersOf(inquiry, name), name],
  ];
  for (const [tool, ...args] of candidates) {
    const call = parseToolCall(tool as ToolCall['tool'], args);
    if (call && (await tryRemoval(inquiry, call, [name])).verdict === 'unloads') return [tool!, ...args];
  }
  return undefined;
}

/** Adds the command that works. If none does, adds the findings that say why. */
async function withRemedy(inquiry: Inquiry, finding: Finding): Promise<Finding[]> {
  const name = finding.module;
  if (name === null || !NEED_ANOTHER_WAY.includes(finding.code) || !inquiry.loaded.has(name)) return [finding];
  const command = await workingCommand(inquiry, name);
  if (command) {
    const alternative = `Or unload it once with: ${command.map(shellQuote).join(' ')}`;
    return [{ ...finding, remedy: finding.remedy ? `${finding.remedy}\n${alternative}` : runCommand(...command) }];
  }
  const { disabledBy } = inquiry.policy;
  if (disabledBy) return isError(finding) ? [finding, switchedOff(name, disabledBy)] : [finding];
  const stuck: Finding[] = [];
  for (const other of [name, ...holdersOf(inquiry, name)].flatMap((module) => inquiry.loaded.get(module) ?? [])) {
    const { findings } = obstacles(other);
    stuck.push(...findings.filter(({ code }) => code !== 'held'));
  }
  const remedy = `First fix the error about ${listOf(stuck.map(({ module }) => module!))}.`;
  const causes = isError(finding) ? stuck : [];
  return [{ ...finding, remedy: finding.remedy ?? (causes.length > 0 ? remedy : null) }, ...causes];
}

/** A loaded module that the name seems to mean, but that `modprobe -r` does not get to. */
function outOfReach(name: string, matches: Match[], innerNames: (string | undefined)[]): Finding[] {
  const hidden = matches.some((match) => match.name === name) ? undefined : matches[0];
  const renamed = matches.flatMap(({ name: file, path }, position) => {
    const module = innerNames[position];
    const message = `${file} contains the module ${module}, which is loaded, but modprobe -r looks only for the name ${file}`;
    return module === undefined || module === file ? [] : [error('other-name', message, { module, at: path })];
  });
  if (!hidden) return renamed;
  const cause = hidden.rule ? `'${ruleText(hidden.rule)}'` : `the alias ${hidden.alias}`;
  const message = `${name} is loaded, but ${cause} makes modprobe -r look for ${hidden.name} instead`;
  return [error('blocked-by-alias', message, { module: name, at: hidden.rule }), ...renamed];
}

/** A file is judged as rmmod would unload it, and a name as `modprobe -r` would. */
export async function explainRemoval(inquiry: Inquiry, given: string, isFile: boolean): Promise<Partial<Explanation>> {
  const { tree, loaded } = inquiry;
  const name = isFile ? moduleNameOf(given) : withUnderscores(given);
  const resolved = isFile ? [] : resolve(tree, given);
  const isUnindexed = !isFile && resolved.length === 0;
  const matches = resolved.length > 0 ? resolved : [matchFor(tree, name, 'module', isFile ? { path: given } : {})];
  const before = new Trial(inquiry);
  const innerNames = await Promise.all(matches.map((match) => loadedName(before, match.name, match.path)));
  const wanted = [...new Set([name, ...innerNames])].filter((module) => loaded.has(module!)) as string[];

  const call: ToolCall =
    resolved.length > 0
      ? modprobeCall(given, { remove: true })
      : { tool: 'rmmod', flags: { remove: true }, names: loaded.has(name) ? [name] : [], parameters: [] };
  const conclusion = await tryRemoval(inquiry, call, wanted);
  const { findings } = conclusion;
  if (isUnindexed) {
    const message = `${name} is loaded, but it is not in the index, so modprobe -r does not find it`;
    findings.push(error('not-indexed', message, { module: name }));
  } else if (conclusion.verdict === 'fails') {
    const unreached = outOfReach(name, matches, innerNames).filter(({ module }) => wanted.includes(module!));
    if (!findings.some(isError)) findings.push(...unreached);
    if (!findings.some(isError))
      findings.push(error('command-fails', `a rule loads ${listOf(wanted)} again`, { module: name }));
  }

  const held = new Set(
    findings.filter((finding) => finding.code === 'held' && isError(finding)).map(({ module }) => module!),
  );
  const inTheWay = new Set([...held].flatMap((module) => [module, ...holdersOf(inquiry, module)]));
  const remedied: Finding[] = [];
  for (const finding of findings) remedied.push(...(await withRemedy(inquiry, finding)));
  return {
    ...conclusion,
    ...(isUnindexed && { verdict: 'fails', steps: [] }),
    plans: matches.map((match) => planRemovalOf(tree, match, [...loaded.values()], { ignoreRemove: isFile })),
    loaded: wanted,
    holders: [...inTheWay].flatMap((holds) => loaded.get(holds)?.holders.map((module) => ({ module, holds })) ?? []),
    findings: remedied,
    notChecked: [],
  };
}
