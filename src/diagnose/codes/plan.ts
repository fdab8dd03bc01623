/** Findings about the steps of a load or an unload. */
export type PlanCode =
  | 'alias-to-nothing'
  | 'blocked-by-install'
  | 'blocked-by-alias'
  | 'runs-command'
  | 'same-named-file'
  | 'file-unreadable'
  | 'held'
  | 'in-use'
  | 'permanent'
  | 'builtin'
  | 'blocked-by-remove';
