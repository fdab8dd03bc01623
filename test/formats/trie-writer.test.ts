import { expect, test } from 'vitest';
import { bufferSource } from '../../src/formats/source.js';
import { TrieReader } from '../../src/formats/trie-reader.js';
import { TrieWriter } from '../../src/formats/trie-writer.js';

test.each(['x', 'é'])('an index of 12 MB of %s, which outgrows the first buffer, is complete', (letter) => {
  const entries = Array.from({ length: 300 }, (_, at) => [
    `key${at}`,
    `${at}${letter.repeat(40_000 / Buffer.byteLength(letter))}`,
  ]);
  const writer = new TrieWriter();
  entries.forEach(([key, value], at) => writer.add(key, value, at));
  const reader = new TrieReader(bufferSource(writer.toBytes()));
  expect(entries.filter(([key, value]) => reader.get(key).join() !== value).map(([key]) => key)).toEqual([]);
});
