import { badElf } from '../formats/elf-tables.js';
import { decodeBytes } from '../formats/text.js';

const DOT = 0x2e;
const MAX_SIZE = 64 * 1024 * 1024;
const USUAL_SLOTS = 2048;
/** It is random, so that nobody can craft a file whose names all collide. */
const SEED = (Math.random() * 2 ** 31) | 0;

function hashOf(source: Buffer, start: number, end: number): number {
  let hash = SEED;
  for (let at = source[start] === DOT ? start + 1 : start; at < end; at++)
    hash = Math.imul(hash ^ source[at]!, 0x01000193);
  return (hash ^ (hash >>> 15)) & 0x3fffffff;
}

/**
 * Distinct symbol names, kept as bytes and never as strings, because a tree has 300,000 imports to pair with their CRCs.
 * A name is the same with and without PowerPC's leading dot.
 */
export class NameList {
  private bytes = Buffer.allocUnsafeSlow(1 << 16);
  /** Where each name starts, and after them where the next will. */
  private readonly starts = [0];
  private readonly hashes: number[] = [];
  private count = 0;
  /** Open addressing: a name's position plus one, or 0 for a free slot. */
  private slots = new Int32Array(USUAL_SLOTS);

  clear(): void {
    this.count = 0;
    this.slots = this.slots.length > USUAL_SLOTS ? new Int32Array(USUAL_SLOTS) : this.slots.fill(0);
  }

  /** The position of this name, which is added if it is new. */
  intern(source: Buffer, start: number, end: number): number {
    const hash = hashOf(source, start, end);
    const slot = this.slotFor(hash, source, start, end);
    if (this.slots[slot] !== 0) return this.slots[slot]! - 1;
    this.append(source, start, end);
    this.hashes[this.count] = hash;
    this.slots[slot] = ++this.count;
    if (this.count * 2 > this.slots.length) this.growSlots();
    return this.count - 1;
  }

  /** The names, each ended by a NUL. */
  toString(): string {
    return decodeBytes(this.bytes, 0, this.starts[this.count]);
  }

  private slotFor(hash: number, source: Buffer, start: number, end: number): number {
    const { slots } = this;
    for (let slot = hash & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const position = slots[slot]! - 1;
      if (position < 0 || (this.hashes[position] === hash && this.equals(position, source, start, end))) return slot;
    }
  }

  private equals(position: number, source: Buffer, start: number, end: number): boolean {
    const { bytes } = this;
    let own = this.starts[position]!;
    if (bytes[own] === DOT) own++;
    for (let at = source[start] === DOT ? start + 1 : start; at < end; at++)
      if (bytes[own++] !== source[at]) return false;
    return bytes[own] === 0;
  }

  private append(source: Buffer, start: number, end: number): void {
    let to = this.starts[this.count]!;
    if (to + end - start >= this.bytes.length) {
      if (to > MAX_SIZE) throw badElf('the names of symbols take more than 64 MiB');
      this.bytes = Buffer.concat([this.bytes], this.bytes.length * 2);
    }
    const { bytes } = this;
    for (let at = start; at < end; at++) bytes[to++] = source[at]!;
    bytes[to] = 0;
    this.starts[this.count + 1] = to + 1;
  }

  private growSlots(): void {
    const slots = (this.slots = new Int32Array(this.slots.length * 4));
    this.hashes.slice(0, this.count).forEach((hash, position) => {
      let slot = hash & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = position + 1;
    });
  }
}
