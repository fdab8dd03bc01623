// POSIX bracket expressions in the C locale, which globs and regular expressions share:
//   [ negation? ]? ( byte | byte-byte | [:class:] | [=byte=] | [.byte.] )* ]

/** 256 flags, one for each byte value. */
export type ByteSet = Uint8Array;

const CLASSES = new Map<string, RegExp>([
  ['alnum', /[0-9A-Za-z]/],
  ['alpha', /[A-Za-z]/],
  ['blank', /[ \t]/],
  ['cntrl', /[^ -~]/],
  ['digit', /[0-9]/],
  ['graph', /[!-~]/],
  ['lower', /[a-z]/],
  ['print', /[ -~]/],
  ['punct', /[!-/:-@[-`{-~]/],
  ['space', /[ \t-\r]/],
  ['upper', /[A-Z]/],
  ['xdigit', /[0-9A-Fa-f]/],
]);

const NAMED_ITEM = /\[(?::([a-z]{0,16}):|=([^])=|\.([^])\.)\]/y;

export interface Bracket {
  set: ByteSet;
  /** The position after the closing bracket. */
  end: number;
  /** It names an unknown class, and matches nothing. */
  unknownClass: boolean;
  /** It has a range such as `z-a`. */
  backwardRange: boolean;
}

/** Reads the expression that opens at `start`. Undefined if it never closes. */
export function parseBracket(pattern: string, start: number, dialect: 'glob' | 'regex'): Bracket | undefined {
  const bracket: Bracket = { set: new Uint8Array(256), end: 0, unknownClass: false, backwardRange: false };
  let at = start + 1;
  const negated = pattern[at] === '^' || (dialect === 'glob' && pattern[at] === '!');
  if (negated) at++;

  /** Reads one item. A class is added to the set directly, and no byte is returned. */
  const readItem = (): number | undefined => {
    NAMED_ITEM.lastIndex = at;
    const named = pattern[at] === '[' ? NAMED_ITEM.exec(pattern) : null;
    if (!named) {
      if (dialect === 'regex' && /^\[[.=:]/.test(pattern.slice(at, at + 2))) bracket.unknownClass = true;
      if (dialect === 'glob' && pattern[at] === '\\') at++;
      return pattern.charCodeAt(at++);
    }
    at = NAMED_ITEM.lastIndex;
    if (named[1] === undefined) return (named[2] ?? named[3])!.charCodeAt(0);
    const members = CLASSES.get(named[1]);
    if (!members) bracket.unknownClass = true;
    for (let byte = 0; byte < 0x80; byte++) if (members?.test(String.fromCharCode(byte))) bracket.set[byte] = 1;
    return undefined;
  };

  for (const first = at; at === first || pattern[at] !== ']';) {
    if (at >= pattern.length) return undefined;
    const low = readItem();
    if (low === undefined) continue;
    let high = low;
    if (pattern[at] === '-' && at + 1 < pattern.length && pattern[at + 1] !== ']') {
      at++;
      high = readItem() ?? -1;
    }
    if (high < low) bracket.backwardRange = true;
    else bracket.set.fill(1, low, high + 1);
  }

  if (bracket.unknownClass) bracket.set.fill(0);
  else if (negated) bracket.set = bracket.set.map((member) => member ^ 1);
  bracket.end = at + 1;
  return bracket;
}
