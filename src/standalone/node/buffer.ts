// The part of node:buffer that the commands use.
import { system } from '../system.js';

type Encoding = 'utf8' | 'latin1' | 'utf16le';

export const isUtf8: (bytes: Uint8Array) => boolean = system.isUtf8;

function encode(text: string, encoding: Encoding): ArrayBuffer {
  if (encoding === 'utf8') return system.encodeUtf8(text.toWellFormed());
  if (encoding === 'latin1') return system.encodeLatin1(text);
  const units = new DataView(new ArrayBuffer(2 * text.length));
  for (let at = 0; at < text.length; at++) units.setUint16(2 * at, text.charCodeAt(at), true);
  return units.buffer;
}

function numbersAt(bytes: Uint8Array, at: number, size: number): DataView {
  if (!(at >= 0 && at + size <= bytes.length)) throw new RangeError('the offset is outside the buffer');
  return new DataView(bytes.buffer, bytes.byteOffset + at, size);
}

/** Uint8Array without its static methods, since Buffer's have other parameters. */
const Bytes = Uint8Array as new (
  source: number | ArrayLike<number> | ArrayBufferLike,
  offset?: number,
  length?: number,
) => Uint8Array;

export class Buffer extends Bytes {
  declare subarray: (start?: number, end?: number) => Buffer & Uint8Array<ArrayBufferLike>;

  static alloc(size: number): Buffer {
    return new Buffer(size);
  }

  static allocUnsafe = Buffer.alloc;
  static allocUnsafeSlow = Buffer.alloc;

  static from(text: string, encoding?: Encoding): Buffer;
  static from(bytes: ArrayLike<number> | ArrayBufferLike, offset?: number, length?: number): Buffer;
  static from(
    source: string | ArrayLike<number> | ArrayBufferLike,
    second?: Encoding | number,
    length?: number,
  ): Buffer {
    if (typeof source === 'string') return new Buffer(encode(source, (second ?? 'utf8') as Encoding));
    return new Buffer(source, second as number | undefined, length);
  }

  static of(...bytes: number[]): Buffer {
    return new Buffer(bytes);
  }

  static concat(
    parts: readonly Uint8Array[],
    size: number = parts.reduce((sum, part) => sum + part.length, 0),
  ): Buffer {
    const joined = new Buffer(size);
    let at = 0;
    for (const part of parts) {
      joined.set(at + part.length > size ? part.subarray(0, size - at) : part, at);
      at = Math.min(size, at + part.length);
    }
    return joined;
  }

  override toString(encoding: Encoding | 'hex' = 'utf8', start: number = 0, end: number = this.length): string {
    if (end > this.length) end = this.length;
    if (start < 0) start = 0;
    if (start >= end) return '';
    if (encoding === 'utf8') return system.decodeUtf8(this, start, end);
    if (encoding === 'latin1') return system.decodeLatin1(this, start, end);
    if (encoding === 'utf16le') return system.decodeUtf16(this, start, end);
    return (this.subarray(start, end) as Buffer & { toHex(): string }).toHex();
  }

  /** Unlike Node's, it may cut a character in two at the end of the buffer. */
  write(text: string, at: number = 0, encoding: Encoding = 'utf8'): number {
    return Buffer.from(text, encoding).copy(this, at);
  }

  copy(target: Uint8Array, at: number = 0): number {
    const part = this.subarray(0, Math.max(0, target.length - at));
    target.set(part, at);
    return part.length;
  }

  equals(other: Uint8Array): boolean {
    return this.length === other.length && system.findBytes(this, other) === 0;
  }

  override indexOf(wanted: number | string | Uint8Array, from: number = 0): number {
    if (typeof wanted === 'number') return super.indexOf(wanted, from);
    const rest = this.subarray(from);
    const found = system.findBytes(rest, typeof wanted === 'string' ? Buffer.from(wanted) : wanted);
    return found < 0 ? found : found + this.length - rest.length;
  }

  override includes(wanted: number | string | Uint8Array, from: number = 0): boolean {
    return this.indexOf(wanted, from) >= 0;
  }

  swap16(): this {
    for (let at = 0; at + 1 < this.length; at += 2) [this[at], this[at + 1]] = [this[at + 1]!, this[at]!];
    return this;
  }

  readUInt32LE(at: number = 0): number {
    return numbersAt(this, at, 4).getUint32(0, true);
  }

  readUInt32BE(at: number = 0): number {
    return numbersAt(this, at, 4).getUint32(0);
  }

  readUIntBE(at: number, size: number): number {
    const numbers = numbersAt(this, at, size);
    let value = 0;
    for (let index = 0; index < size; index++) value = value * 256 + numbers.getUint8(index);
    return value;
  }

  writeUInt16LE(value: number, at: number = 0): number {
    numbersAt(this, at, 2).setUint16(0, value, true);
    return at + 2;
  }

  writeUInt32LE(value: number, at: number = 0): number {
    numbersAt(this, at, 4).setUint32(0, value, true);
    return at + 4;
  }
}
