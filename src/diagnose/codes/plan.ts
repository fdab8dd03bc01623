/** Findings about the steps of a load or an unload. */
export type PlanCode =
  | 'alias-to-nothing'
  | 'blocked-by-install'
  | 'blocked-by-alias'
  | 'runs-command'
  | 'command-fails'
  | 'command-loops'
  | 'other-name'
  | 'same-named-file'
  | 'file-unreadable'
  | 'held'
  | 'in-use'
  | 'permanent'
  | 'builtin'
  | 'blocked-by-remove';
