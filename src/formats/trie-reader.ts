// Looks up keys in the format that trie.ts describes. A lookup reads only the nodes on its way.
import { matchesGlob } from './glob.js';
import type { ByteSource } from './source.js';
import { type EntryVisitor, visitEntries } from './trie-dump.js';
import { damagedIndex, type TrieNode, TrieNodes } from './trie-nodes.js';
import { rankValues, TRIE_MAGIC, TRIE_VERSION, type TrieValue } from './trie.js';

const WILDCARD = /[*?[]/;
const WILDCARD_BYTES = [0x2a, 0x3f, 0x5b];

/** A key that has a wildcard, from the node where the first one is. */
interface Pattern {
  glob: string;
  /** A text that lacks this part of the glob cannot match. That is much quicker to test. */
  required: string;
  node: TrieNode;
}

function longestLiteral(glob: string): string {
  if (glob.includes('[') || glob.includes('?') || glob.includes('\\')) return '';
  let longest = '';
  for (const run of glob.split('*')) if (run.length > longest.length) longest = run;
  return longest;
}

export class TrieReader {
  private readonly nodes: TrieNodes;
  private readonly root: number;
  /** The nodes that lookups have passed. The upper ones are on the way to every key. */
  private readonly visited = new Map<number, TrieNode>();
  /** The keys below each node that has a wildcard. Every lookup that passes the node tries all of them. */
  private readonly patterns = new Map<number, Pattern[]>();

  constructor(source: ByteSource) {
    const nodes = (this.nodes = new TrieNodes(source));
    if (nodes.number(0) !== TRIE_MAGIC) throw damagedIndex('wrong magic number');
    if (nodes.number(4) >>> 16 !== TRIE_VERSION >>> 16) throw damagedIndex('unknown format version');
    this.root = nodes.number(8);
    this.checkLastNode();
  }

  /** The values of exactly this key. */
  get(key: string): string[] {
    const { nodes, visited } = this;
    for (let reference = this.root, at = 0; reference !== 0;) {
      const node = visited.get(reference) ?? this.visit(reference);
      if (!key.startsWith(node.prefix, at)) break;
      at += node.prefix.length;
      if (at === key.length) return nodes.values(node).map(({ value }) => value);
      reference = nodes.child(node, key.charCodeAt(at++));
    }
    return [];
  }

  /** The values of every key that, taken as a glob, matches the text. */
  match(text: string): string[] {
    const { nodes, visited } = this;
    const found: TrieValue[] = [];
    const collect = (reference: number, lead: string, rest: string): void => {
      for (const { glob, required, node } of this.patternsBelow(reference, lead)) {
        if (rest.includes(required) && matchesGlob(glob, rest))
          for (const value of nodes.values(node)) found.push(value);
      }
    };

    for (let reference = this.root, at = 0; reference !== 0;) {
      const node = visited.get(reference) ?? this.visit(reference);
      const wildcardAt = node.prefix === '' ? -1 : node.prefix.search(WILDCARD);
      if (wildcardAt >= 0) {
        if (text.startsWith(node.prefix.slice(0, wildcardAt), at)) collect(reference, '', text.slice(at));
        break;
      }
      if (!text.startsWith(node.prefix, at)) break;
      at += node.prefix.length;
      for (const byte of WILDCARD_BYTES) {
        const child = nodes.child(node, byte);
        if (child !== 0) collect(child, String.fromCharCode(byte), text.slice(at));
      }
      if (at === text.length) {
        for (const value of nodes.values(node)) found.push(value);
        break;
      }
      reference = nodes.child(node, text.charCodeAt(at++));
    }
    return rankValues(found).map(({ value }) => value);
  }

  /** Visits every key and value, in key order. */
  forEach(visit: EntryVisitor): void {
    visitEntries(this.nodes, this.root, visit);
  }

  entries(): [key: string, value: string][] {
    const entries: [string, string][] = [];
    this.forEach((key, value) => entries.push([key, value]));
    return entries;
  }

  private visit(reference: number): TrieNode {
    const node = this.nodes.node(reference);
    this.visited.set(reference, node);
    return node;
  }

  /** Children come before their parent, because the order decides among values of equal priority. */
  private patternsBelow(start: number, lead: string): Pattern[] {
    let patterns = this.patterns.get(start);
    if (patterns) return patterns;
    patterns = [];
    const { nodes } = this;
    const seen = new Set<number>();
    const references = [start];
    const leads = [lead];
    // This walk takes each parent first and its last child next, which is that order backwards.
    for (let reference; (reference = references.pop()) !== undefined;) {
      if (seen.has(reference)) throw damagedIndex('a node has two parents');
      seen.add(reference);
      const node = nodes.node(reference);
      const glob = leads.pop()! + node.prefix;
      if (node.valuesAt !== 0) patterns.push({ glob, required: longestLiteral(glob), node });
      for (let byte = node.firstChild, end = byte + node.childCount; byte < end; byte++) {
        const child = nodes.child(node, byte);
        if (child === 0) continue;
        references.push(child);
        leads.push(glob + String.fromCharCode(byte));
      }
    }
    this.patterns.set(start, patterns.reverse());
    return patterns;
  }

  /**
   * The file ends with the root or with the last key's node, according to the layout. Reading both finds a file
   * that was truncated even when a lookup never comes near the end.
   */
  private checkLastNode(): void {
    for (let reference = this.root; ;) {
      if (this.visited.has(reference)) throw damagedIndex('a node has two parents');
      const node = this.visit(reference);
      this.nodes.values(node);
      if (node.childCount === 0) return;
      reference = this.nodes.child(node, node.firstChild + node.childCount - 1);
    }
  }
}
