// ASN.1 DER: each value is a tag byte, a length (one byte below 0x80, else 0x80 + n and n bytes), and its content.
import { KmodError } from '../errors.js';

export const INTEGER = 0x02;
export const OCTET_STRING = 0x04;
const OBJECT_ID = 0x06;
export const SEQUENCE = 0x30;
export const SET = 0x31;
export const CONTEXT_0 = 0xa0;

export interface DerValue {
  tag: number;
  content: Buffer;
  /** Tag, length and content. */
  encoded: Buffer;
}

export function badSignature(reason: string): KmodError {
  return new KmodError('KMOD_BAD_SIGNATURE', `the signature is damaged: ${reason}`);
}

/** The values that follow one another in `bytes`. */
export function readValues(bytes: Buffer): DerValue[] {
  const values: DerValue[] = [];
  for (let at = 0; at < bytes.length;) {
    const stated = bytes[at + 1] ?? 0;
    const lengthBytes = stated < 0x80 ? 0 : stated - 0x80;
    const start = at + 2 + lengthBytes;
    if (stated === 0x80 || lengthBytes > 4 || start > bytes.length) throw badSignature('a length is not DER');
    const end = start + (lengthBytes === 0 ? stated : bytes.readUIntBE(at + 2, lengthBytes));
    if (end > bytes.length) throw badSignature('a value runs past its end');
    values.push({ tag: bytes[at]!, content: bytes.subarray(start, end), encoded: bytes.subarray(at, end) });
    at = end;
  }
  return values;
}

export function contentOf(value: DerValue | undefined, tag: number, field: string): Buffer {
  if (value?.tag !== tag) throw badSignature(`${field} is missing`);
  return value.content;
}

export function membersOf(value: DerValue | undefined, tag: number, field: string): DerValue[] {
  return readValues(contentOf(value, tag, field));
}

export function readObjectId(value: DerValue | undefined, field: string): string {
  const arcs: number[] = [];
  let arc = 0;
  for (const byte of contentOf(value, OBJECT_ID, field)) {
    arc = arc * 128 + (byte & 0x7f);
    if (byte & 0x80) continue;
    if (arcs.length > 0) arcs.push(arc);
    else arcs.push(Math.min(2, Math.floor(arc / 40)), arc < 80 ? arc % 40 : arc - 80);
    arc = 0;
  }
  return arcs.join('.');
}
