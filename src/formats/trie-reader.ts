// Reads the format that trie.ts lays out, a page at a time, so that a lookup touches only the nodes on its way.
import { KmodError } from '../errors.js';
import { matchesGlob } from './glob.js';
import type { ByteSource } from './source.js';
import { decodeBytes } from './text.js';
import {
  HAS_CHILDREN,
  HAS_PREFIX,
  HAS_VALUES,
  OFFSET_MASK,
  rankValues,
  TRIE_HEADER_SIZE,
  TRIE_MAGIC,
  TRIE_VERSION,
  type TrieValue,
} from './trie.js';

const PAGE_BITS = 13;
const PAGE_SIZE = 1 << PAGE_BITS;
const WILDCARD = /[*?[]/;
const WILDCARD_BYTES = [0x2a, 0x3f, 0x5b];

interface TrieNode {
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

export class TrieReader {
  private readonly pages: (Buffer | undefined)[] = [];
  /** The keys below each node that has a wildcard. Every lookup that passes one tries all of them. */
  private readonly patterns = new Map<number, [string, TrieNode][]>();
  private readonly root: number;
  /** Where the last string that was read ended. */
  private afterString = 0;

  constructor(private readonly source: ByteSource) {
    if (this.number(0) !== TRIE_MAGIC) throw damagedIndex('wrong magic number');
    if (this.number(4) >>> 16 !== TRIE_VERSION >>> 16) throw damagedIndex('unknown format version');
    this.root = this.number(8);
    this.checkLastNode();
  }

  /** The values of exactly this key. */
  get(key: string): string[] {
    for (let reference = this.root, at = 0; reference !== 0;) {
      const node = this.node(reference);
      if (!key.startsWith(node.prefix, at)) break;
      at += node.prefix.length;
      if (at === key.length) return this.values(node).map(({ value }) => value);
      reference = this.child(node, key.charCodeAt(at++));
    }
    return [];
  }

  /** The values of every key that, taken as a glob, matches the text. */
  match(text: string): string[] {
    const found: TrieValue[] = [];
    const collect = (reference: number, start: number, lead: string): void => {
      const rest = text.slice(start);
      if (!this.patterns.has(reference))
        this.patterns.set(reference, [...this.walk(reference, lead, 'children first')]);
      for (const [pattern, node] of this.patterns.get(reference)!) {
        if (matchesGlob(pattern, rest)) for (const value of this.values(node)) found.push(value);
      }
    };

    for (let reference = this.root, at = 0; reference !== 0;) {
      const node = this.node(reference);
      if (WILDCARD.test(node.prefix)) {
        if (text.startsWith(node.prefix.slice(0, node.prefix.search(WILDCARD)), at)) collect(reference, at, '');
        break;
      }
      if (!text.startsWith(node.prefix, at)) break;
      at += node.prefix.length;
      for (const byte of WILDCARD_BYTES) {
        const child = this.child(node, byte);
        if (child !== 0) collect(child, at, String.fromCharCode(byte));
      }
      if (at === text.length) {
        for (const value of this.values(node)) found.push(value);
        break;
      }
      reference = this.child(node, text.charCodeAt(at++));
    }
    return rankValues(found).map(({ value }) => value);
  }

  /** Every key and value, in key order. */
  *entries(): Generator<[key: string, value: string]> {
    for (const [key, node] of this.walk(this.root, '', 'parent first')) {
      for (const { value } of this.values(node)) yield [key, value];
    }
  }

  /** The nodes with values at and below a reference, each with its key from there. */
  private *walk(start: number, lead: string, order: 'parent first' | 'children first'): Generator<[string, TrieNode]> {
    const seen = new Set<number>();
    const stack: [string, number | TrieNode][] = [[lead, start]];
    for (let top; (top = stack.pop());) {
      const [keySoFar, item] = top;
      if (typeof item !== 'number') {
        yield [keySoFar, item];
        continue;
      }
      if (seen.has(item)) throw damagedIndex('a node has two parents');
      seen.add(item);
      const node = this.node(item);
      const key = keySoFar + node.prefix;
      if (node.valuesAt !== 0 && order === 'children first') stack.push([key, node]);
      for (let byte = node.firstChild + node.childCount - 1; byte >= node.firstChild; byte--) {
        const child = this.child(node, byte);
        if (child !== 0) stack.push([key + String.fromCharCode(byte), child]);
      }
      if (node.valuesAt !== 0 && order === 'parent first') yield [key, node];
    }
  }

  /**
   * The file ends with the root or with the last key's node, according to the layout. Reading both finds a file
   * that was cut short even when a lookup never comes near the cut.
   */
  private checkLastNode(): void {
    const seen = new Set<number>();
    for (let reference = this.root; ;) {
      if (seen.has(reference)) throw damagedIndex('a node has two parents');
      seen.add(reference);
      const node = this.node(reference);
      this.values(node);
      if (node.childCount === 0) return;
      reference = this.child(node, node.firstChild + node.childCount - 1);
    }
  }

  private node(reference: number): TrieNode {
    let at = reference & OFFSET_MASK;
    const isEmptyIndex = reference === TRIE_HEADER_SIZE && this.source.size === TRIE_HEADER_SIZE;
    if (at < TRIE_HEADER_SIZE || !(reference & (HAS_VALUES | HAS_CHILDREN) || isEmptyIndex)) {
      throw damagedIndex('a reference points at no node');
    }
    const node: TrieNode = { prefix: '', firstChild: 0, childCount: 0, childrenAt: 0, valuesAt: 0 };
    if (reference & HAS_PREFIX) {
      node.prefix = this.string(at);
      if (node.prefix === '') throw damagedIndex('a prefix is empty');
      at = this.afterString;
    }
    if (reference & HAS_CHILDREN) {
      node.firstChild = this.byte(at);
      const last = this.byte(at + 1);
      if (node.firstChild === 0 || last < node.firstChild || last > 0x7f) throw damagedIndex('a bad range of children');
      node.childCount = last - node.firstChild + 1;
      node.childrenAt = at + 2;
      at = node.childrenAt + 4 * node.childCount;
      if (this.number(node.childrenAt) === 0 || this.number(at - 4) === 0) throw damagedIndex('a child is missing');
    }
    if (reference & HAS_VALUES) node.valuesAt = at;
    return node;
  }

  private child(node: TrieNode, byte: number): number {
    const index = byte - node.firstChild;
    return index >= 0 && index < node.childCount ? this.number(node.childrenAt + 4 * index) : 0;
  }

  private values(node: TrieNode): TrieValue[] {
    if (node.valuesAt === 0) return [];
    const count = this.number(node.valuesAt);
    if (count === 0 || count > this.source.size / 5) throw damagedIndex('a bad count of values');
    const values: TrieValue[] = [];
    for (let at = node.valuesAt + 4; values.length < count; at = this.afterString) {
      values.push({ priority: this.number(at), value: this.string(at + 4) });
    }
    return values;
  }

  private page(at: number): Buffer {
    if (at >= this.source.size) throw damagedIndex('it is cut short');
    const start = at & ~(PAGE_SIZE - 1);
    return (this.pages[at >> PAGE_BITS] ??= this.source.read(start, Math.min(PAGE_SIZE, this.source.size - start)));
  }

  private byte(at: number): number {
    return this.page(at)[at % PAGE_SIZE]!;
  }

  private number(at: number): number {
    return ((this.byte(at) << 24) | (this.byte(at + 1) << 16) | (this.byte(at + 2) << 8) | this.byte(at + 3)) >>> 0;
  }

  private string(start: number): string {
    const parts: Buffer[] = [];
    for (let at = start; ;) {
      const rest = this.page(at).subarray(at % PAGE_SIZE);
      const end = rest.indexOf(0);
      parts.push(end < 0 ? rest : rest.subarray(0, end));
      if (end >= 0) {
        this.afterString = at + end + 1;
        return decodeBytes(parts.length === 1 ? parts[0]! : Buffer.concat(parts));
      }
      at += rest.length;
    }
  }
}
