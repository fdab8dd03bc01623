// Normalizes text files that editors saved with other encodings or line endings.
import { decodeBytes } from './text.js';

/** A way in which a file differs from plain Unix text. libkmod misreads each of them. */
export type TextQuirk = 'UTF-16' | 'a byte-order mark' | 'CR line endings' | 'no-break spaces';

export interface SavedText {
  text: string;
  /** Each with the first line that shows it. */
  quirks: { quirk: TextQuirk; line: number }[];
}

// U+DCA0 is Latin-1's no-break space, which is not UTF-8.
const NO_BREAK_SPACES = /[\u00a0\u2007\u202f\udca0]/gu;

function utf16Order(bytes: Buffer): 'little' | 'big' | undefined {
  if (bytes.length < 2) return undefined;
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big';
  // Without a mark: these files start with ASCII, which UTF-16 pairs with a zero byte.
  if (bytes[0] !== 0 && bytes[1] === 0 && bytes[3] === 0) return 'little';
  if (bytes[0] === 0 && bytes[1] !== 0 && bytes[2] === 0) return 'big';
  return undefined;
}

export function decodeSavedText(bytes: Buffer): SavedText {
  const quirks: SavedText['quirks'] = [];
  const order = utf16Order(bytes);
  let text: string;
  if (order) {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    text = (order === 'big' ? units.swap16() : units).toString('utf16le').replace(/^\ufeff/, '');
    quirks.push({ quirk: 'UTF-16', line: 1 });
  } else {
    text = decodeBytes(bytes);
  }

  const clean = (quirk: TextQuirk, pattern: RegExp, replacement: string): void => {
    const at = text.search(pattern);
    if (at < 0) return;
    quirks.push({ quirk, line: text.slice(0, at).split('\n').length });
    text = text.replace(pattern, replacement);
  };
  clean('CR line endings', /\r\r?\n|\r/g, '\n');
  clean('a byte-order mark', /\ufeff/g, '');
  clean('no-break spaces', NO_BREAK_SPACES, ' ');
  // DOS tools end a file with Ctrl-Z.
  return { text: text.endsWith('\x1a') ? text.slice(0, -1) : text, quirks };
}
