// The modprobe, insmod and rmmod calls that an `install` or `remove` command makes.

type Flag =
  | 'all'
  | 'remove'
  | 'removeHolders'
  | 'ignoreCommands'
  | 'useBlacklist'
  | 'firstTime'
  | 'force'
  | 'forceVermagic'
  | 'forceModversion'
  | 'quiet';

export type CallFlags = Partial<Record<Flag, boolean>>;

export interface ToolCall {
  tool: 'modprobe' | 'insmod' | 'rmmod';
  flags: CallFlags;
  /** Names, or a file. */
  names: string[];
  parameters: string[];
}

/** Null for an option that changes only what is printed. */
const OPTIONS: readonly [spellings: string, flag: Flag | null, isForAllTools?: true][] = [
  ['-a --all', 'all'],
  ['-r --remove', 'remove'],
  ['--remove-holders --remove-dependencies', 'removeHolders'],
  ['-i --ignore-install --ignore-remove', 'ignoreCommands'],
  ['-b --use-blacklist', 'useBlacklist'],
  ['--first-time', 'firstTime'],
  ['--force-vermagic', 'forceVermagic'],
  ['--force-modversion', 'forceModversion'],
  ['-q --quiet', 'quiet'],
  ['-k --autoclean', null],
  ['-f --force', 'force', true],
  ['-s --syslog -v --verbose', null, true],
];

/** Undefined if the call has no operand, or has an option whose effect is not followed, such as -n or -C. */
export function parseToolCall(tool: ToolCall['tool'], args: readonly string[]): ToolCall | undefined {
  const flags: CallFlags = {};
  const operands: string[] = [];
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  for (const [position, word] of args.entries()) {
    if (position === end) continue;
    if (position > end || !/^-./.test(word)) {
      operands.push(word);
      continue;
    }
    for (const given of word.startsWith('--') ? [word] : [...word.slice(1)].map((letter) => `-${letter}`)) {
      const option = OPTIONS.find(([spellings]) => spellings.split(' ').includes(given));
      if (!option || (tool !== 'modprobe' && !option[2])) return undefined;
      if (option[1]) flags[option[1]] = true;
    }
  }
  if (operands.length === 0) return undefined;
  if (flags.removeHolders || tool === 'rmmod') flags.remove = true;
  const count = flags.all || flags.remove ? operands.length : 1;
  return { tool, flags, names: operands.slice(0, count), parameters: operands.slice(count) };
}
