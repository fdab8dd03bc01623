// Writes the format that trie.ts describes.
import { KmodError } from '../errors.js';
import { compareText, encodeText } from './text.js';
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

export function indexTooLarge(): KmodError {
  return new KmodError('KMOD_TOO_LARGE', "an index would exceed the format's limit of 256 MiB");
}

class GrowingBuffer {
  /** Pages that are never written cost nothing, and a real tree's index never has to be copied. */
  bytes: Buffer = Buffer.alloc(1 << 22);
  length = 0;

  /** Makes room for `size` zero bytes and says where they start. */
  reserve(size: number): number {
    const start = this.length;
    this.length += size;
    if (this.length > this.bytes.length) {
      if (this.length > OFFSET_MASK) throw indexTooLarge();
      const larger = Buffer.alloc(this.length * 2);
      this.bytes.copy(larger);
      this.bytes = larger;
    }
    return start;
  }

  number(value: number): void {
    this.setNumber(this.reserve(4), value);
  }

  setNumber(at: number, value: number): void {
    for (let index = 0; index < 4; index++) this.bytes[at + index] = value >>> (24 - 8 * index);
  }

  /** Most strings are short ASCII, which a loop copies faster than a call into Node. */
  string(text: string, start: number = 0, end: number = text.length): void {
    const at = this.reserve(end - start + 1);
    const bytes = this.bytes;
    for (let index = start; index < end; index++) {
      const code = text.charCodeAt(index);
      if (code > 0x7f) {
        const encoded = encodeText(text.slice(start, end));
        this.reserve(encoded.length - (end - start));
        encoded.copy(this.bytes, at);
        return;
      }
      bytes[at + index - start] = code;
    }
  }
}

interface Entry extends TrieValue {
  key: string;
}

/** A node still to be written: the sorted keys `from` to `to`, which agree in their first `depth` bytes. */
interface PendingNode {
  from: number;
  to: number;
  depth: number;
  referenceAt: number;
}

export class TrieWriter {
  private readonly entries: Entry[] = [];

  /** The key must be ASCII without NULs. */
  add(key: string, value: string, priority: number): void {
    this.entries.push({ key, priority, value });
  }

  toBytes(): Buffer {
    // The sort is stable, so the values of one key stay in order of arrival.
    const keys = this.entries.sort((a, b) => compareText(a.key, b.key)).map(({ key }) => key);
    const out = new GrowingBuffer();
    out.number(TRIE_MAGIC);
    out.number(TRIE_VERSION);
    const pending: PendingNode[] = [{ from: 0, to: keys.length, depth: 0, referenceAt: out.reserve(4) }];
    for (let node; (node = pending.pop());) this.writeNode(out, keys, node, pending);
    return out.bytes.subarray(0, out.length);
  }

  private writeNode(out: GrowingBuffer, keys: string[], node: PendingNode, pending: PendingNode[]): void {
    let reference = out.length;
    const firstKey = keys[node.from] ?? '';
    const lastKey = keys[node.to - 1] ?? '';

    let depth = node.depth;
    const isRoot = reference === TRIE_HEADER_SIZE;
    if (node.to - node.from === 1 && !isRoot) depth = firstKey.length;
    while (!isRoot && depth < firstKey.length && firstKey.charCodeAt(depth) === lastKey.charCodeAt(depth)) depth++;
    if (depth > node.depth) {
      reference |= HAS_PREFIX;
      out.string(firstKey, node.depth, depth);
    }

    // Keys that end here come first, and are this node's values.
    let from = node.from;
    while (from < node.to && keys[from]!.length === depth) from++;
    if (from < node.to) {
      reference |= HAS_CHILDREN;
      const low = keys[from]!.charCodeAt(depth);
      const high = lastKey.charCodeAt(depth);
      const table = out.reserve(2 + 4 * (high - low + 1));
      out.bytes[table] = low;
      out.bytes[table + 1] = high;
      // Last child first, so that the first is the next to leave the stack.
      for (let to = node.to; to > from;) {
        const byte = keys[to - 1]!.charCodeAt(depth);
        let start = to - 1;
        while (start > from && keys[start - 1]!.charCodeAt(depth) === byte) start--;
        pending.push({ from: start, to, depth: depth + 1, referenceAt: table + 2 + 4 * (byte - low) });
        to = start;
      }
    }

    if (from > node.from) {
      reference |= HAS_VALUES;
      out.number(from - node.from);
      for (const { priority, value } of rankValues(this.entries.slice(node.from, from))) {
        out.number(priority);
        out.string(value);
      }
    }
    out.setNumber(node.referenceAt, reference);
  }
}
