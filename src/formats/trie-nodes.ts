// Parses the nodes of the format that trie.ts describes. The file is read a page at a time, as nodes are asked for.
import { KmodError } from '../errors.js';
import type { ByteSource } from './source.js';
import { decodeBytes } from './text.js';
import { HAS_CHILDREN, HAS_PREFIX, HAS_VALUES, OFFSET_MASK, TRIE_HEADER_SIZE, type TrieValue } from './trie.js';

const PAGE_BITS = 12;
const PAGE_SIZE = 1 << PAGE_BITS;
/** The last node starts within the reach of an offset, and no node of a real index is longer than this. */
const MAX_INDEX_SIZE = OFFSET_MASK + (1 << 24);

export interface TrieNode {
  prefix: string;
  firstChild: number;
  childCount: number;
  childrenAt: number;
  /** 0 if it has no values. */
  valuesAt: number;
}

export function damagedIndex(reason: string): KmodError {
  return new KmodError('KMOD_BAD_INDEX', `the index is damaged (${reason}); run depmod`);
}

export class TrieNodes {
  readonly size: number;
  /** As large as the file. The pages that were not read are zero, and take no memory. */
  readonly bytes: Buffer;
  readonly numbers: DataView;
  private readonly isRead: Uint8Array;
  /** Where the last string that was read ended. */
  private afterString = 0;

  constructor(private readonly source: ByteSource) {
    this.size = Math.min(source.size, MAX_INDEX_SIZE);
    this.bytes = Buffer.alloc(this.size);
    this.numbers = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.size);
    this.isRead = new Uint8Array((this.size >> PAGE_BITS) + 1);
  }

  readAll(): void {
    if (!this.isRead.includes(0)) return;
    this.bytes.set(this.source.read(0, this.size));
    this.isRead.fill(1);
  }

  number(at: number): number {
    this.need(at, at + 4);
    return this.numbers.getUint32(at);
  }

  node(reference: number): TrieNode {
    let at = reference & OFFSET_MASK;
    if (at < TRIE_HEADER_SIZE || !(reference & (HAS_VALUES | HAS_CHILDREN) || this.isEmpty(reference))) {
      throw damagedIndex('a reference points at no node');
    }
    let prefix = '';
    if (reference & HAS_PREFIX) {
      prefix = this.string(at);
      if (prefix === '') throw damagedIndex('a prefix is empty');
      at = this.afterString;
    }
    let firstChild = 0;
    let childCount = 0;
    const childrenAt = at + 2;
    if (reference & HAS_CHILDREN) {
      this.need(at, childrenAt);
      firstChild = this.bytes[at]!;
      const last = this.bytes[at + 1]!;
      if (firstChild === 0 || last < firstChild || last > 0x7f) throw damagedIndex('a bad range of children');
      childCount = last - firstChild + 1;
      at = childrenAt + 4 * childCount;
      this.need(childrenAt, at);
      const { numbers } = this;
      if (numbers.getUint32(childrenAt) === 0 || numbers.getUint32(at - 4) === 0)
        throw damagedIndex('a child is missing');
    }
    return { prefix, firstChild, childCount, childrenAt, valuesAt: reference & HAS_VALUES ? at : 0 };
  }

  /** 0 if the node has no child for this byte. */
  child(node: TrieNode, byte: number): number {
    const index = byte - node.firstChild;
    return index >= 0 && index < node.childCount ? this.numbers.getUint32(node.childrenAt + 4 * index) : 0;
  }

  values({ valuesAt }: TrieNode): TrieValue[] {
    const values: TrieValue[] = [];
    if (valuesAt === 0) return values;
    const count = this.number(valuesAt);
    if (count === 0 || count > this.size / 5) throw damagedIndex('a bad count of values');
    for (let at = valuesAt + 4; values.length < count; at = this.afterString) {
      values.push({ priority: this.number(at), value: this.string(at + 4) });
    }
    return values;
  }

  /** The root of an index without keys has no parts. */
  isEmpty(root: number): boolean {
    return root === TRIE_HEADER_SIZE && this.size === TRIE_HEADER_SIZE;
  }

  private need(from: number, to: number): void {
    if (to > this.size) throw damagedIndex('it is truncated');
    for (let page = from >> PAGE_BITS; page << PAGE_BITS < to; page++) {
      if (this.isRead[page]) continue;
      const start = page << PAGE_BITS;
      this.bytes.set(this.source.read(start, Math.min(PAGE_SIZE, this.size - start)), start);
      this.isRead[page] = 1;
    }
  }

  private string(start: number): string {
    let end = this.bytes.indexOf(0, start);
    // A zero in a page that was not read does not end the string.
    while (end < 0 || !this.isRead[end >> PAGE_BITS]) {
      this.need(end, end < 0 ? Infinity : end + 1);
      end = this.bytes.indexOf(0, end);
    }
    this.afterString = end + 1;
    return decodeBytes(this.bytes, start, end);
  }
}
