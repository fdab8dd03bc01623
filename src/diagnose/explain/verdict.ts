// From trials to a verdict.
import type { Finding } from '../finding.js';
import type { Explanation, Verdict } from './explanation.js';
import { type Attempt, type Inquiry, type Result, runTrials, tolerated, type Trial } from './trial.js';

export interface Conclusion extends Pick<Explanation, 'verdict' | 'errno' | 'steps' | 'notChecked'> {
  /** They include errors only if the verdict is `fails`. */
  findings: Finding[];
}

export function loadVerdict({ trial, result }: Attempt): Verdict {
  if (!result.succeeded) return 'fails';
  if (result.uncertain) return 'unknown';
  const present = result.provided.filter((module) => trial.isPresent(module));
  if (present.length === 0) return 'fails';
  if (present.every(({ builtin }) => builtin)) return 'builtin';
  return present.every(({ name, builtin }) => builtin || trial.simulation.isOriginal(name))
    ? 'already-loaded'
    : 'loads';
}

/** `wanted` are the loaded modules that the name means. If there are none, any module that is unloaded counts. */
export function removalVerdict(wanted: string[], { trial, result }: Attempt): Verdict {
  if (!result.succeeded) return 'fails';
  if (result.uncertain) return 'unknown';
  const { loaded } = trial.simulation;
  if (wanted.length > 0) return wanted.some((name) => loaded.has(name)) ? 'fails' : 'unloads';
  return [...trial.inquiry.loaded.keys()].some((name) => !loaded.has(name)) ? 'unloads' : 'not-loaded';
}

/** A verdict is certain only if it is the same whatever the commands that cannot be checked would answer. */
export async function conclude(
  inquiry: Inquiry,
  work: (trial: Trial) => Promise<Result>,
  verdictOf: (attempt: Attempt) => Verdict,
): Promise<Conclusion> {
  const { attempts, isComplete } = await runTrials(inquiry, work);
  const [{ trial, result }] = attempts as [Attempt];
  const verdicts = new Set(attempts.map(verdictOf));
  const verdict = isComplete && verdicts.size === 1 ? [...verdicts][0]! : 'unknown';
  const fails = verdict === 'fails';
  return {
    verdict,
    errno: fails ? (result.errno ?? null) : null,
    steps: trial.steps,
    findings: fails ? result.findings : tolerated(result.findings),
    notChecked: [...trial.notChecked],
  };
}
