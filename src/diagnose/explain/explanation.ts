import type { Plan } from '../../probe/plan.js';
import type { Finding } from '../finding.js';

/** `unknown` means that it rests on something that cannot be judged here, such as an `install` command. */
export type Verdict = 'loads' | 'already-loaded' | 'builtin' | 'unloads' | 'not-loaded' | 'unknown' | 'fails';

export interface Explanation {
  /** What was asked about. */
  name: string;
  release: string;
  action: 'load' | 'remove';
  verdict: Verdict;
  /** What the kernel would answer, if it would be asked and would refuse. */
  errno: string | null;
  /** One for each module that the name stands for. */
  plans: Plan[];
  /** The modules of those plans that are loaded now. */
  loaded: string[];
  /** For a removal, each module that stands in the way, directly or not, with the one that it holds. */
  holders: { module: string; holds: string }[];
  /** The worst first. */
  findings: Finding[];
  /** What could not be looked at, and might still make it fail. */
  notChecked: string[];
}
