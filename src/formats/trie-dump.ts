// Lists a whole index. A real one has 50,000 nodes, so this walk takes its strings from one copy of the file as Latin-1
// text, and makes no object for a node. That is several times as fast as trie-nodes.ts, most of all in an interpreter.
import { decodeBytes, isAsciiText } from './text.js';
import { damagedIndex, type TrieNodes } from './trie-nodes.js';
import { HAS_CHILDREN, HAS_PREFIX, HAS_VALUES, OFFSET_MASK, TRIE_HEADER_SIZE } from './trie.js';

export type EntryVisitor = (key: string, value: string) => void;

/** Visits every key and value, in key order. */
export function visitEntries(nodes: TrieNodes, root: number, visit: EntryVisitor): void {
  if (nodes.isEmpty(root)) return;
  nodes.readAll();
  const { bytes, numbers, size } = nodes;
  const text = bytes.toString('latin1');
  const seen = new Uint8Array(size);
  const references = [root];
  const keys = [''];
  // Neighbours mostly have the same value, which then need not be decoded again.
  let rawValue = '';
  let value = '';

  for (let waiting = 1; waiting > 0;) {
    const reference = references[--waiting]!;
    let key = keys[waiting]!;
    let at = reference & OFFSET_MASK;
    if (at < TRIE_HEADER_SIZE || !(reference & (HAS_VALUES | HAS_CHILDREN)))
      throw damagedIndex('a reference points at no node');
    if (seen[at]) throw damagedIndex('a node has two parents');
    seen[at] = 1;

    if (reference & HAS_PREFIX) {
      const end = text.indexOf('\0', at);
      if (end <= at) throw damagedIndex(end < 0 ? 'it is truncated' : 'a prefix is empty');
      key += text.slice(at, end);
      at = end + 1;
    }

    if (reference & HAS_CHILDREN) {
      const first = bytes[at]!;
      const last = bytes[at + 1]!;
      if (!(first > 0 && first <= last && last <= 0x7f)) throw damagedIndex('a bad range of children');
      at += 6 + 4 * (last - first);
      if (at > size) throw damagedIndex('it is truncated');
      // The last child goes on the stack first.
      for (let byte = last, slot = at - 4; byte >= first; byte--, slot -= 4) {
        const child = numbers.getInt32(slot);
        if (child !== 0) {
          references[waiting] = child;
          keys[waiting++] = key + String.fromCharCode(byte);
        } else if (byte === first || byte === last) {
          throw damagedIndex('a child is missing');
        }
      }
    }

    if (reference & HAS_VALUES) {
      let count = at + 4 > size ? 0 : numbers.getUint32(at);
      if (count === 0) throw damagedIndex('a bad count of values');
      for (at += 8; count > 0; count--) {
        const end = text.indexOf('\0', at);
        if (end < 0) throw damagedIndex('it is truncated');
        const raw = text.slice(at, end);
        if (raw !== rawValue) value = isAsciiText((rawValue = raw)) ? raw : decodeBytes(bytes, at, end);
        visit(key, value);
        // Past the NUL and the next value's priority.
        at = end + 5;
      }
    }
  }
}
