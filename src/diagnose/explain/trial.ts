// One pass through what a tool would do. A command whose status is not known gets a trial for each answer.
import type { Step } from '../../probe/plan.js';
import type { ToolCall } from '../../probe/tool-calls.js';
import type { Finding } from '../finding.js';
import type { ExplainedStep } from './explanation.js';
import { Simulation, type StartingPoint } from './simulation.js';

export interface Provided {
  /** The name that the kernel knows it by. */
  name: string;
  builtin: boolean;
}

/** The result of a step, a plan, a command or a call. */
export interface Result {
  /** The exit status would be 0. That does not mean that anything is loaded. */
  succeeded: boolean;
  findings: Finding[];
  /** The kernel's answer, if its refusal is the cause of the failure. */
  errno?: string;
  /** The result depends on a script, or on something else that cannot be checked. */
  uncertain: boolean;
  /** The requested modules that are in the kernel afterwards. */
  provided: Provided[];
}

export function success(more: Partial<Result> = {}): Result {
  return { succeeded: true, findings: [], uncertain: false, provided: [], ...more };
}

export function failure(findings: Finding[], errno?: string): Result {
  return success({ succeeded: false, findings, errno });
}

export function isError({ severity }: Finding): boolean {
  return severity === 'error';
}

/** For errors that turn out not to stop what was asked. */
export function tolerated(findings: Finding[]): Finding[] {
  return findings.map((finding) => (isError(finding) ? { ...finding, severity: 'warning' } : finding));
}

/** The result of doing several things, all of which must succeed. A failure is blamed on the parts that fail. */
export function combined(results: Result[]): Result {
  const failed = results.find(({ succeeded }) => !succeeded);
  return {
    succeeded: !failed,
    findings: results.flatMap(({ succeeded, findings }) => (failed && succeeded ? tolerated(findings) : findings)),
    errno: failed?.errno,
    uncertain: results.some(({ uncertain }) => uncertain),
    provided: results.flatMap(({ provided }) => provided),
  };
}

/** Ends a trial whose commands would never end, or are too many to follow. */
export class Abandoned extends Error {
  constructor(readonly finding: Finding) {
    super(finding.message);
  }
}

export interface Inquiry extends StartingPoint {
  /** Follows a call that a rule makes. */
  perform(trial: Trial, call: ToolCall): Promise<Result>;
  /** Says why a name in a rule resolves to nothing. */
  whyNotFound(name: string): Finding;
}

export class Trial {
  readonly simulation: Simulation;
  readonly steps: ExplainedStep[] = [];
  readonly notChecked = new Set<string>();
  /** The answers that were assumed, in order. */
  readonly guesses: boolean[] = [];
  /** The rules whose commands are running, the outermost first, each with what was loaded when it started. */
  readonly running: { step: Step; state: string }[] = [];
  commandsRun = 0;
  /** A command that was not followed has run, and may have loaded or unloaded anything. */
  isDisturbed = false;
  /** modprobe passes -q on to the calls in its rules. */
  isQuiet = false;
  depth = 0;

  constructor(
    readonly inquiry: Inquiry,
    private readonly givenGuesses: readonly boolean[] = [],
  ) {
    this.simulation = new Simulation(inquiry);
  }

  /** Whether something that cannot be checked succeeds. The first trial assumes that everything does. */
  guess(): boolean {
    const answer = this.givenGuesses[this.guesses.length] ?? true;
    this.guesses.push(answer);
    return answer;
  }

  record(step: Step, outcome: ExplainedStep['outcome'], more: Partial<ExplainedStep> = {}): ExplainedStep {
    const { action, module, path, builtin, options, command, required, cause, rules } = step;
    const fields = { action, module, path, builtin, options, command, required, cause, rules };
    const recorded = { ...fields, depth: this.depth, outcome, ...more };
    this.steps.push(recorded);
    return recorded;
  }

  isPresent({ name, builtin }: Provided): boolean {
    return builtin || this.simulation.loaded.has(name);
  }
}

const MAX_TRIALS = 32;

export interface Attempt {
  trial: Trial;
  result: Result;
}

/** Runs a trial for each combination of guesses. `isComplete` is false if there are too many of them. */
export async function runTrials(
  inquiry: Inquiry,
  work: (trial: Trial) => Promise<Result>,
): Promise<{ attempts: Attempt[]; isComplete: boolean }> {
  const attempts: Attempt[] = [];
  for (let guesses: boolean[] = []; attempts.length < MAX_TRIALS;) {
    const trial = new Trial(inquiry, guesses);
    const result = await work(trial).catch((caught: unknown) => {
      if (!(caught instanceof Abandoned)) throw caught;
      const findings = [caught.finding];
      if (isError(caught.finding)) return failure(findings);
      for (const step of trial.steps) if (step.outcome === 'fails') step.outcome = 'unknown';
      return success({ findings, uncertain: true });
    });
    attempts.push({ trial, result });
    const last = trial.guesses.lastIndexOf(true);
    if (last < 0) return { attempts, isComplete: true };
    guesses = [...trial.guesses.slice(0, last), false];
  }
  return { attempts, isComplete: false };
}
