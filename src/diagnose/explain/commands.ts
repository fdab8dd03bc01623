// Following the command of an `install` or `remove` rule.
import { statSync } from 'node:fs';
import type { Rule } from '../../config/modprobe.js';
import { expected, isMissing } from '../../errors.js';
import { excerpt } from '../../formats/text.js';
import { constantStatus } from '../../kernel/shell.js';
import { expandCommand, type ShellCommand } from '../../probe/command.js';
import { type CommandHost, followCommand } from '../../probe/follow.js';
import type { Step } from '../../probe/plan.js';
import type { ToolCall } from '../../probe/tool-calls.js';
import { error, type Finding, note, warning } from '../finding.js';
import { REMOVE_LINE, removeLine } from '../remedies.js';
import { listOf, placeOf } from '../wording.js';
import { Abandoned, combined, failure, isError, type Result, tolerated, type Trial } from './trial.js';

/** Rules that call each other can multiply, so a few lines can run any number of commands. */
const MAX_COMMANDS = 300;

export interface CommandResult extends Result {
  /** Says what is wrong with the command, if one of its parts fails. */
  fault: Finding | undefined;
}

export function ruleOf(step: Step): Rule {
  return step.rules.at(-1)!;
}

export function commandFault(step: Step, problem: string, remedy: string): Finding {
  const { module, action } = step;
  return error('command-fails', `the ${action} rule for ${module} ${problem}`, { module, at: ruleOf(step), remedy });
}

function loopFinding(cycle: Step[]): Finding {
  const step = cycle[0]!;
  const { module, action } = step;
  const others = cycle.slice(1).map((other) => `${other.module} (${placeOf(ruleOf(other))})`);
  const through = others.length > 0 ? `, through the rule${others.length > 1 ? 's' : ''} for ${listOf(others)}` : '';
  const remedy =
    others.length === 0 && step.path !== null
      ? `Add -i to the modprobe call for ${module}, so that it skips this rule.`
      : 'Remove the line, or the call in it that leads back to this rule.';
  return error('command-loops', `the ${action} rule for ${module} runs itself again without end${through}`, {
    module,
    at: ruleOf(step),
    remedy,
  });
}

/** A rule that starts again in the same state will keep doing so. If its options have changed, it gets one more round. */
function enter(trial: Trial, step: Step): void {
  const state = [step.action, step.module, ...[...trial.simulation.loaded.keys()].sort()].join();
  const [first, second] = trial.running.flatMap((running, depth) => (running.state === state ? [depth] : []));
  if (first !== undefined && (second !== undefined || trial.running[first]!.step.options === step.options)) {
    throw new Abandoned(loopFinding(trial.running.slice(first, second).map((running) => running.step)));
  }
  if (++trial.commandsRun > MAX_COMMANDS) {
    const message = `the rules run more than ${MAX_COMMANDS} commands, and the rest were not checked`;
    throw new Abandoned(warning('runs-command', message, { module: step.module, at: ruleOf(step) }));
  }
  trial.running.push({ step, state });
}

class RuleHost implements CommandHost {
  readonly release: string;
  readonly results: Result[] = [];
  readonly notes: Finding[] = [];
  fault: Finding | undefined;
  hasEffects = false;

  constructor(
    private readonly trial: Trial,
    private readonly step: Step,
  ) {
    this.release = trial.inquiry.tree.release;
  }

  async call(call: ToolCall, source: string): Promise<boolean> {
    const { trial, step } = this;
    const recorded = trial.record(step, 'fails', { action: 'run', command: source });
    const wasQuiet = trial.isQuiet;
    trial.isQuiet ||= Boolean(call.flags.quiet);
    trial.depth++;
    const result = await trial.inquiry.perform(trial, call);
    trial.depth--;
    trial.isQuiet = wasQuiet;
    recorded.outcome = result.succeeded ? 'done' : 'fails';
    this.results.push(result);
    if (!result.succeeded) {
      const remedy = 'Fix the error that makes this call fail, or correct the rule.';
      this.fault = commandFault(step, `runs '${source}', which fails`, remedy);
    }
    return result.succeeded;
  }

  other(source: string, { hasEffects, program }: { hasEffects: boolean; program?: string }): boolean {
    const { trial, step } = this;
    if (this.isAbsent(program)) {
      trial.record(step, 'fails', { action: 'run', command: source });
      this.fault = commandFault(step, `runs ${program}, which does not exist`, 'Install it, or correct the rule.');
      return false;
    }
    trial.record(step, 'unknown', { action: 'run', command: source });
    const message = `the ${step.action} rule for ${step.module} runs '${excerpt(source)}', and its result cannot be checked`;
    this.notes.push(note('runs-command', message, { module: step.module, at: ruleOf(step) }));
    this.hasEffects ||= hasEffects;
    trial.isDisturbed ||= hasEffects;
    return trial.guess();
  }

  syntaxError(reason: string): void {
    this.fault = commandFault(this.step, `has a shell syntax error: ${reason}`, 'Correct the command.');
  }

  /** An image without a shell is only part of a system, so a program that it lacks may be added later. */
  private isAbsent(program: string | undefined): boolean {
    const { root } = this.trial.inquiry.tree;
    if (this.trial.isDisturbed || !program?.startsWith('/') || !root.stat(root.path('/bin/sh'))) return false;
    try {
      statSync(root.locate(root.path(program)));
      return false;
    } catch (caught) {
      // A directory that this user cannot search says nothing about the program.
      return isMissing(caught);
    }
  }
}

/** The errors of the command's calls are still errors here. The caller knows whether they matter. */
export async function followRule(trial: Trial, step: Step): Promise<CommandResult> {
  let command: ShellCommand;
  try {
    command = expandCommand(step.command!, step.module, step.options);
  } catch (caught) {
    const details = { module: step.module, at: ruleOf(step) };
    const remedy = 'Remove the special characters from the parameter, or make the rule call modprobe directly.';
    return { ...failure([]), fault: error('command-fails', expected(caught).reason, { ...details, remedy }) };
  }
  enter(trial, step);
  const host = new RuleHost(trial, step);
  trial.depth++;
  const succeeded = await followCommand(command, host);
  trial.depth--;
  trial.running.pop();
  const calls = combined(host.results);
  return {
    ...calls,
    succeeded,
    findings: [...calls.findings, ...host.notes],
    errno: host.results.findLast(({ errno }) => errno)?.errno,
    uncertain: calls.uncertain || host.hasEffects,
    fault: host.fault,
  };
}

/** A rule that ends in `; :` or has `||` is written to expect that some of its modules are absent or blocked. */
function asIgnored(step: Step, finding: Finding): Finding {
  if (!isError(finding)) return finding;
  const remark = `The ${step.action} rule for ${step.module} (${placeOf(ruleOf(step))}) goes on after this failure.`;
  const message = `${finding.message}\n${remark}`;
  return /^(not-found|blocked-by-(install|alias|blacklist))$/.test(finding.code)
    ? { ...finding, severity: 'note', message, remedy: null }
    : { ...finding, severity: 'warning', message };
}

/**
 * Decides which findings are errors, once it is known whether the command has done its job.
 * `blocked` is the finding for a command that neither does the job nor tries to.
 */
export function judgeCommand(step: Step, result: CommandResult, isDone: boolean, blocked: Finding): Result {
  const { succeeded, findings, fault } = result;
  if (succeeded && (isDone || result.uncertain)) {
    return { ...result, findings: findings.map((finding) => asIgnored(step, finding)), errno: undefined };
  }
  if (fault) return { ...result, findings: [...findings, fault] };
  if (isDone) {
    const late = commandFault(
      step,
      'does its job, but then exits with an error',
      'Make the command exit with status 0.',
    );
    return { ...result, findings: [...tolerated(findings), late] };
  }
  return { ...result, findings: succeeded && findings.some(isError) ? findings : [...findings, blocked] };
}

/** Only the first rule applies, so another rule that blocks the module would take its place. */
export function removeRuleRemedy(trial: Trial, step: Step): string {
  const at = ruleOf(step);
  const others = trial.inquiry.tree.config[at.kind].matching(step.module).filter((rule) => rule !== at);
  const blocks = others.filter(({ value }) => constantStatus(value) !== undefined);
  // The last line comes first, so that the other lines keep their numbers.
  return blocks.length === 0 ? REMOVE_LINE : [at, ...blocks].reverse().map(removeLine).join('\n');
}
