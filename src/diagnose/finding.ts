import type { Origin } from '../config/lines.js';

/** Stable names of what `explain` and `check` find. docs/diagnosis.md describes each. */
export type FindingCode =
  | 'no-tree'
  | 'not-found'
  | 'not-indexed'
  | 'other-kernel'
  | 'file-unreadable'
  | 'alias-to-nothing'
  | 'blocked-by-install'
  | 'blocked-by-alias'
  | 'blocked-by-blacklist'
  | 'blocked-by-kernel'
  | 'runs-command'
  | 'blacklist-by-name'
  | 'blacklist-dependency'
  | 'blacklist-softdep'
  | 'blacklist-boot-list'
  | 'blacklist-builtin'
  | 'blacklist-spelling'
  | 'not-a-module'
  | 'wrong-machine'
  | 'wrong-layout'
  | 'wrong-vermagic'
  | 'symbol-version'
  | 'unknown-symbol'
  | 'missing-namespace'
  | 'gpl-only-symbol'
  | 'duplicate-export'
  | 'already-loaded'
  | 'kernel-cannot-decode'
  | 'unsigned'
  | 'signer-differs'
  | 'signature-altered'
  | 'signature-damaged'
  | 'signature-unverifiable'
  | 'signature-verified'
  | 'unknown-parameter'
  | 'bad-parameter-value'
  | 'option-overridden'
  | 'option-already-loaded'
  | 'option-builtin'
  | 'same-named-file'
  | 'missing-firmware'
  | 'held'
  | 'in-use'
  | 'permanent'
  | 'builtin'
  | 'blocked-by-remove'
  | 'config-ignored'
  | 'config-hidden'
  | 'config-unreadable'
  | 'config-bad-line'
  | 'config-encoding'
  | 'trailing-comment'
  | 'unknown-module'
  | 'rule-never-applies'
  | 'softdep-words-ignored'
  | 'softdep-defeats-install'
  | 'index-stale'
  | 'index-damaged';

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

/** The worst first, and each once. */
export function tidy(findings: Finding[]): Finding[] {
  const order: Severity[] = ['error', 'warning', 'note'];
  const unique = new Map(findings.map((finding) => [JSON.stringify(finding), finding]));
  return [...unique.values()].sort((a, b) => order.indexOf(a.severity) - order.indexOf(b.severity));
}
