import type { Origin } from '../config/lines.js';
import type { ConfigCode } from './codes/config.js';
import type { MachineCode } from './codes/machine.js';
import type { ModuleCode } from './codes/module.js';
import type { PlanCode } from './codes/plan.js';

/** Stable names of what `explain` and `check` find. docs/diagnosis.md describes each. */
export type FindingCode = ConfigCode | MachineCode | ModuleCode | PlanCode;

export type Severity = 'error' | 'warning' | 'note';

export interface Finding {
  code: FindingCode;
  severity: Severity;
  message: string;
  /** What to do about it. Null only where there is nothing to do. */
  remedy: string | null;
  /** The module that it is about. */
  module: string | null;
  file: string | null;
  line: number | null;
}

interface Details {
  remedy?: string;
  module?: string;
  /** A rule, or a whole file. */
  at?: Origin | string | null;
}

function maker(severity: Severity): (code: FindingCode, message: string, details?: Details) => Finding {
  return (code, message, { remedy, module, at } = {}) => {
    const { file, line } = typeof at === 'string' ? { file: at, line: 0 } : (at ?? { file: null, line: 0 });
    return { code, severity, message, remedy: remedy ?? null, module: module ?? null, file, line: line || null };
  };
}

export const error = maker('error');
export const warning = maker('warning');
export const note = maker('note');

/** Removes duplicates, and puts the most severe first. */
export function tidy(findings: Finding[]): Finding[] {
  const order: Severity[] = ['error', 'warning', 'note'];
  const unique = new Map(findings.map((finding) => [JSON.stringify(finding), finding]));
  return [...unique.values()].sort((a, b) => order.indexOf(a.severity) - order.indexOf(b.severity));
}
