// Names and fields are bytes, usually UTF-8. A byte that is not becomes one of the lone surrogates U+DC80 to U+DCFF,
// and turns back into itself on the way out, so nothing is lost in a string.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const NON_ASCII = /[\u0080-\uffff]/;

export function decodeBytes(bytes: Buffer, start: number = 0, end: number = bytes.length): string {
  const text = bytes.toString('utf8', start, end);
  return text.includes('\ufffd') ? decodeWithEscapes(bytes.subarray(start, end)) : text;
}

function decodeWithEscapes(bytes: Buffer): string {
  const units = Buffer.allocUnsafe(2 * bytes.length);
  let end = 0;
  for (let at = 0; at < bytes.length; at++) {
    const lead = bytes[at]!;
    const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead >= 0xc0 && (bytes[at + 1]! & 0xc0) === 0x80 && isUtf8(bytes.subarray(at, at + length))) {
      end += units.write(bytes.toString('utf8', at, at + length), end, 'utf16le');
      at += length - 1;
    } else {
      end = units.writeUInt16LE(lead < 0x80 ? lead : ESCAPE_BASE + lead, end);
    }
  }
  return units.toString('utf16le', 0, end);
}

export function encodeText(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const parts = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

export function isAsciiText(text: string): boolean {
  return !NON_ASCII.test(text);
}

/** The text's bytes, one character each, as C sees them. */
export function byteString(text: string): string {
  return isAsciiText(text) ? text : encodeText(text).toString('latin1');
}

/** The strings of a section that holds one after another, each ended by a NUL, without the padding between them. */
export function splitStrings(bytes: Buffer): string[] {
  return decodeBytes(bytes).split('\0').filter(Boolean);
}

/** The text before and after the first separator; the second is undefined if there is none. */
export function splitOnce(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)];
}

/** Orders by code unit, whatever the locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a === b ? 0 : 1;
}

/** A piece of bad input, short and printable enough for a one-line message. */
export function excerpt(text: string): string {
  return escapeControls(text.length > 80 ? `${text.slice(0, 80)}...` : text)
    .replaceAll('\n', '\\n')
    .replaceAll('\0', '\\0');
}

/** Escapes the characters that a terminal would act on. Tabs, newlines and NULs stay. */
export function escapeControls(text: string): string {
  return text.replace(
    /[^\P{Cc}\t\n\0]|[\udc80-\udc9f]/gu,
    (control) => `\\x${(control.charCodeAt(0) & 0xff).toString(16).padStart(2, '0')}`,
  );
}
