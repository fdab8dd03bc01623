// Finds the few patterns among thousands that may match a text.
//
// Each pattern is filed under one key: a few bytes that every text it matches must contain. A lookup tries each short
// substring of the text as a key. This works wherever the literal part is: `foo*`, `*foo` or `[a-z]foo?`.
import { requiredPieces } from './glob.js';
import { byteString } from './text.js';

const KEY_LENGTH = 6;
/** Longer patterns are not worth taking apart, and a file has room for few of them. */
const MAX_PATTERN_LENGTH = 4096;

function possibleKeys(pattern: string): string[] {
  const keys: string[] = [];
  for (const piece of pattern.length > MAX_PATTERN_LENGTH ? [] : requiredPieces(pattern)) {
    for (let at = 0; at === 0 || at + KEY_LENGTH <= piece.length; at++) keys.push(piece.slice(at, at + KEY_LENGTH));
  }
  return keys;
}

export class GlobIndex {
  /** The empty key has the patterns with no literal part, which every lookup must try. */
  private readonly positionsByKey = new Map<string, number[]>();
  private readonly keyLengths = new Set<number>();

  constructor(patterns: readonly string[]) {
    const choices = patterns.map(possibleKeys);
    const counts = new Map<string, number>();
    for (const keys of choices) for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
    // A key that few patterns share gives few candidates, and a long key occurs in few texts.
    const better = (a: string, b: string): string =>
      (counts.get(a)! - counts.get(b)! || b.length - a.length) <= 0 ? a : b;
    choices.forEach((keys, position) => {
      const key = keys.reduce(better, keys[0] ?? '');
      if (!this.positionsByKey.has(key)) this.positionsByKey.set(key, []);
      this.positionsByKey.get(key)!.push(position);
      this.keyLengths.add(key.length);
    });
  }

  /** The positions, in rising order, of all patterns that match the text and of some that do not. */
  candidates(text: string): number[] {
    const bytes = byteString(text);
    const found = new Set<number[]>();
    for (const length of this.keyLengths) {
      for (let at = 0; at + length <= bytes.length; at++) {
        const positions = this.positionsByKey.get(bytes.slice(at, at + length));
        if (positions) found.add(positions);
      }
    }
    return [...found].flat().sort((a, b) => a - b);
  }
}
