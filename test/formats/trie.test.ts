import { expect, test } from 'vitest';
import { matchesGlob } from '../../src/formats/glob.js';
import { bufferSource } from '../../src/formats/source.js';
import { TrieReader } from '../../src/formats/trie-reader.js';
import { TrieWriter } from '../../src/formats/trie-writer.js';
import { damaged, fc, outcomeOf, textOf } from '../support/property.js';

function write(entries: [key: string, value: string, priority: number][]) {
  const writer = new TrieWriter();
  for (const entry of entries) writer.add(...entry);
  return writer.toBytes();
}
const read = (bytes: Buffer) => new TrieReader(bufferSource(bytes));
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const keys = (alphabet: string) => fc.array(textOf([...alphabet], 5), { maxLength: 30 });
const numbered = (list: string[]) => write(list.map((key, at) => [key, `é${at}`, at]));

test('the bytes are those of the format, parent first', () => {
  const root = 'b007f457 00020001 2000000c 6161 e0000012';
  const nodes = '6200 6363 40000024 00000001 00000005 7800' + '00000002 00000001 7a00 00000001 7900';
  expect(
    write([
      ['abc', 'y', 1],
      ['ab', 'x', 5],
      ['abc', 'z', 1],
    ]),
  ).toEqual(hex(root + nodes));
  expect(write([])).toEqual(hex('b007f457 00020001 0000000c'));
});

test('children may come before their parent, as older kmod wrote them', () => {
  const older = hex('b007f457 00020001 20000018 6200 00000001 00000000 7800 6161 c000000c');
  expect([...read(older).entries()]).toEqual([['ab', 'x']]);
});

test('what is written is found, and nothing else', () =>
  fc.assert(
    fc.property(keys('abc'), textOf([...'abc'], 5), (list, other) => {
      const reader = read(numbered(list));
      for (const key of [...list, other])
        expect(reader.get(key)).toEqual(list.flatMap((added, at) => (added === key ? `é${at}` : [])));
      expect([...reader.entries()].map(([key]) => key)).toEqual(list.toSorted());
    }),
  ));

test('matching gives every pattern that matches, once, by priority', () =>
  fc.assert(
    fc.property(keys('ab*?[]'), textOf([...'abc]'], 4), (patterns, text) => {
      expect(read(numbered(patterns)).match(text)).toEqual(
        patterns.flatMap((pattern, at) => (matchesGlob(pattern, text) ? `é${at}` : [])),
      );
    }),
    { numRuns: 3000 },
  ));

const SAMPLE = numbered(['alpha', 'alps', 'al*', 'beta', 'b?ta', 'gamma']);

test('damage gives a result or an error about the index, never a crash or a loop', () =>
  fc.assert(
    fc.asyncProperty(damaged(SAMPLE), async (bytes) => {
      const use = () => [read(bytes).get('alps'), read(bytes).match('beta'), [...read(bytes).entries()]];
      expect(['ok', 'KMOD_BAD_INDEX']).toContain(await outcomeOf(use));
    }),
  ));

test('a file cut anywhere is refused, whatever is looked up', () => {
  for (let length = 0; length < SAMPLE.length; length++)
    expect(() => read(SAMPLE.subarray(0, length))).toThrow('run depmod');
});

test('a node that is its own child is refused', () => {
  expect(() => read(hex('b007f457 00020001 2000000c 6161 2000000c'))).toThrow('two parents');
});

test('depth is no limit', () => {
  const deep = Array.from({ length: 12_000 }, (_, length) => `*${'a'.repeat(length)}`);
  const reader = read(numbered(deep));
  expect([...reader.entries()].length).toBe(deep.length);
  expect(reader.match('aa')).toEqual(['é0', 'é1', 'é2']);
});

test('a lookup reads a small part of a large index', () => {
  const bytes = numbered(Array.from({ length: 50_000 }, (_, at) => `module_${at}`));
  let bytesRead = 0;
  const source = {
    size: bytes.length,
    read: (at: number, length: number) => ((bytesRead += length), bytes.subarray(at, at + length)),
  };
  expect(new TrieReader(source).get('module_31415')).toEqual(['é31415']);
  expect(bytesRead).toBeLessThan(bytes.length / 10);
});
