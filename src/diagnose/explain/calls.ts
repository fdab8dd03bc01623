// Following one call of modprobe, insmod or rmmod, as the tool itself would handle it.
import { moduleNameOf } from '../../formats/names.js';
import { joinParameters } from '../../formats/parameters.js';
import { isFileOperand } from '../../probe/operand.js';
import { planInsertion, planLoadOf } from '../../probe/plan-load.js';
import { planRemovalOf } from '../../probe/plan-removal.js';
import { type Match, matchFor, matchForFile, resolve } from '../../probe/resolve.js';
import type { ToolCall } from '../../probe/tool-calls.js';
import { error, type Finding, note } from '../finding.js';
import { blacklistFindings } from '../findings/blacklist.js';
import { whyNotFound } from '../findings/not-found.js';
import { loadPlan } from './load.js';
import type { StartingPoint } from './simulation.js';
import { combined, failure, type Inquiry, type Result, success, type Trial } from './trial.js';
import { rmmod, unloadPlan } from './unload.js';

/** `path` is a path on this machine, with the image's root already in front. */
export function insmod(trial: Trial, path: string, { flags, parameters }: ToolCall): Promise<Result> {
  return loadPlan(trial, planInsertion(path, parameters), {
    flags,
    parameters: joinParameters(parameters),
    isInsmod: true,
  });
}

async function load(trial: Trial, matches: Match[], { flags, parameters }: ToolCall): Promise<Result> {
  const { tree } = trial.inquiry;
  const options = { parameters, ignoreInstall: flags.ignoreCommands, useBlacklist: flags.useBlacklist };
  const results: Result[] = [];
  for (const plan of matches.map((match) => planLoadOf(tree, match, options))) {
    const result = await loadPlan(trial, plan, { flags, parameters: joinParameters(parameters), isInsmod: false });
    // explain reports the blacklist itself for the name that it was asked about.
    const isBlocked = plan.blacklistedBy && trial.depth > 0 && result.provided.length === 0;
    results.push(isBlocked ? { ...result, findings: blacklistFindings(tree, [plan]) } : result);
  }
  return combined(results);
}

async function modprobe(trial: Trial, call: ToolCall): Promise<Result> {
  const { tree } = trial.inquiry;
  const { flags } = call;
  const results: Result[] = [];
  for (const name of call.names) {
    const isFile = !flags.remove && isFileOperand.modprobe(name);
    const matches = isFile ? [matchForFile(tree, tree.root.path(name))] : resolve(tree, name);
    let endsCall = matches.length === 0 && !flags.all && !trial.isQuiet;
    if (matches.length === 0) results.push(failure([trial.inquiry.whyNotFound(name)]));
    else if (!flags.remove) results.push(await load(trial, matches, call));
    for (const match of flags.remove ? matches : []) {
      const options = { ignoreRemove: flags.ignoreCommands, removeHolders: flags.removeHolders };
      const plan = planRemovalOf(tree, match, [...trial.simulation.loaded.values()], options);
      const result = await unloadPlan(trial, plan, flags);
      results.push(result);
      endsCall = result.endsCall;
      if (!result.succeeded) break;
    }
    if (endsCall) break;
  }
  return combined(results);
}

export async function perform(trial: Trial, call: ToolCall): Promise<Result> {
  const { tree } = trial.inquiry;
  const [first = ''] = call.names;
  const loadsFile = !call.flags.remove && (call.tool === 'insmod' || isFileOperand.modprobe(first));
  if (loadsFile && !first.startsWith('/')) {
    trial.isDisturbed = true;
    const findings = [note('runs-command', `a rule loads ${first}, and that path depends on the current directory`)];
    return success({ succeeded: trial.guess(), findings, uncertain: true });
  }
  if (call.tool === 'modprobe') return modprobe(trial, call);
  if (call.tool === 'insmod') return insmod(trial, tree.root.path(first), call);
  const results: Result[] = [];
  for (const name of call.names.map(moduleNameOf)) {
    const [step] = planRemovalOf(tree, matchFor(tree, name, 'module'), [], { ignoreRemove: true }).steps;
    results.push(rmmod(trial, step!, call.flags));
  }
  return combined(results);
}

/** A search for a name reads the whole tree, so after this many the cause is no longer looked for. */
const MAX_SEARCHES = 20;

export function inquiryFrom(start: StartingPoint): Inquiry {
  const causes = new Map<string, Finding>();
  const search = (name: string): Finding =>
    causes.size < MAX_SEARCHES
      ? whyNotFound(start.tree, name)
      : error('not-found', `${start.tree.release} has no module or alias called ${name}`, { module: name });
  return {
    ...start,
    perform,
    whyNotFound: (name) => causes.get(name) ?? causes.set(name, search(name)).get(name)!,
  };
}

export function modprobeCall(name: string, flags: ToolCall['flags'] = {}, parameters: string[] = []): ToolCall {
  return { tool: 'modprobe', flags, names: [name], parameters };
}
