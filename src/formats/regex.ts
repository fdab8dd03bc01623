// POSIX extended regular expressions, with glibc's \w \W \s \S \b \B \< \>, searched in a short text such as a
// kernel release. JavaScript's regular expressions have another syntax, and can take exponential time.
//
// Each part of the expression is evaluated once, as it is parsed, into the spans of the text that it matches.
import { KmodError } from '../errors.js';
import { parseBracket } from './bracket.js';
import { byteString } from './text.js';

/** For each start position, a bit for every position where a match from there can end. */
type Spans = bigint[];

const MAX_LENGTH = 1024;
const MAX_REPEAT = 32767;
const ANCHOR = /^([$^]|\\[bB<>])/;
const INTERVAL = /\{(\d*)(,(\d*))?\}/y;

function concatenate(first: Spans, second: Spans): Spans {
  return first.map((ends) => second.reduce((all, next, at) => ((ends >> BigInt(at)) & 1n ? all | next : all), 0n));
}

function either(a: Spans, b: Spans): Spans {
  return a.map((ends, start) => ends | b[start]!);
}

class Evaluator {
  private at = 0;
  private readonly empty: Spans;

  constructor(
    private readonly pattern: string,
    private readonly text: string,
  ) {
    this.empty = this.spans(0, () => true);
  }

  alternatives(nested: boolean): Spans {
    let result = this.sequence(nested);
    while (this.pattern[this.at] === '|') {
      this.at++;
      result = either(result, this.sequence(nested));
    }
    return result;
  }

  private sequence(nested: boolean): Spans {
    let result = this.empty;
    for (;;) {
      const next = this.pattern[this.at];
      if (next === undefined || next === '|' || (nested && next === ')')) return result;
      const isAnchor = ANCHOR.test(this.pattern.slice(this.at, this.at + 2));
      let piece = this.atom();
      // Nothing may repeat an anchor, so a repeat after one fails as the next atom.
      for (let bounds; !isAnchor && (bounds = this.repetition());) {
        const optional = this.power(either(piece, this.empty), bounds.most - bounds.least);
        piece = concatenate(this.power(piece, bounds.least), optional);
      }
      result = concatenate(result, piece);
    }
  }

  private repetition(): { least: number; most: number } | undefined {
    const next = this.pattern[this.at];
    if (next === '*' || next === '+' || next === '?') {
      this.at++;
      return { least: next === '+' ? 1 : 0, most: next === '?' ? 1 : Infinity };
    }
    if (next !== '{') return undefined;
    INTERVAL.lastIndex = this.at;
    const [whole, low, comma, high] = INTERVAL.exec(this.pattern) ?? this.fail('a bad {m,n}');
    const least = Number(low);
    const most = !comma ? least : high ? Number(high) : Infinity;
    if (whole === '{}' || most < least || Math.max(least, Number(high ?? 0)) > MAX_REPEAT) this.fail('a bad {m,n}');
    this.at = INTERVAL.lastIndex;
    return { least, most };
  }

  private power(spans: Spans, count: number): Spans {
    let result = this.empty;
    // With more repeats than the text has bytes one of them is empty, and further ones change nothing.
    for (let left = Math.min(count, this.text.length + 1); left > 0; left >>= 1) {
      if (left & 1) result = concatenate(result, spans);
      if (left > 1) spans = concatenate(spans, spans);
    }
    return result;
  }

  private atom(): Spans {
    const character = this.pattern[this.at++]!;
    if ('*+?{'.includes(character)) this.fail(`nothing before '${character}' to repeat`);
    if (character === '^') return this.spans(0, (at) => at === 0);
    if (character === '$') return this.spans(0, (at) => at === this.text.length);
    if (character === '.') return this.spans(1, () => true);
    if (character === '\\') return this.escape(this.pattern[this.at++] ?? this.fail('a backslash at the end'));
    if (character === '(') {
      const group = this.alternatives(true);
      return this.pattern[this.at++] === ')' ? group : this.fail("an unclosed '('");
    }
    if (character !== '[') return this.spans(1, (at) => this.text[at] === character);
    const bracket = parseBracket(this.pattern, this.at - 1, 'regex') ?? this.fail("an unclosed '['");
    if (bracket.unknownClass || bracket.backwardRange) this.fail('a bad class or range');
    this.at = bracket.end;
    return this.spans(1, (at) => bracket.set[this.text.charCodeAt(at)] === 1);
  }

  private escape(character: string): Spans {
    const isWord = (at: number): boolean => /\w/.test(this.text[at] ?? '');
    if (/[1-9]/.test(character)) this.fail('a back-reference, which extended expressions do not have');
    if ('wW'.includes(character)) return this.spans(1, (at) => isWord(at) === (character === 'w'));
    if ('sS'.includes(character)) return this.spans(1, (at) => /[ \t-\r]/.test(this.text[at]!) === (character === 's'));
    if ('bB'.includes(character)) return this.spans(0, (at) => (isWord(at - 1) !== isWord(at)) === (character === 'b'));
    if (character === '<') return this.spans(0, (at) => !isWord(at - 1) && isWord(at));
    if (character === '>') return this.spans(0, (at) => isWord(at - 1) && !isWord(at));
    return this.spans(1, (at) => this.text[at] === character);
  }

  private spans(width: 0 | 1, matchesAt: (at: number) => boolean): Spans {
    return Array.from({ length: this.text.length + 1 }, (_, at) =>
      at + width <= this.text.length && matchesAt(at) ? 1n << BigInt(at + width) : 0n,
    );
  }

  private fail(reason: string): never {
    throw new KmodError('KMOD_BAD_ARGUMENT', `the regular expression has ${reason}`);
  }
}

/** Whether the expression matches anywhere in the text. Throws if it is malformed. */
export function searchesRegex(pattern: string, text: string): boolean {
  if (pattern.length > MAX_LENGTH) {
    throw new KmodError('KMOD_TOO_LARGE', `the regular expression is longer than ${MAX_LENGTH} characters`);
  }
  return new Evaluator(byteString(pattern), byteString(text)).alternatives(false).some((ends) => ends !== 0n);
}
