import { expect, test } from 'vitest';
import { cpio, cpioEntry } from '../../fixtures/cpio.js';
import { CpioParser } from '../../src/formats/cpio.js';
import { damaged, fc, outcomeOf } from '../support/property.js';

function parse(bytes: Buffer, pieceSize = bytes.length || 1) {
  const parser = new CpioParser(({ size }) => (size < 1000 ? Buffer.alloc(size) : undefined));
  const entries = [];
  for (let at = 0; at < bytes.length; at += pieceSize)
    entries.push(...parser.parse(bytes.subarray(at, at + pieceSize)));
  parser.finish();
  return entries;
}

test('gives back what was archived, wherever the input is cut into pieces', () => {
  const file = fc.record({
    name: fc.string({ minLength: 1 }),
    data: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  });
  fc.assert(
    fc.property(fc.array(file), fc.integer({ min: 1, max: 300 }), (files, pieceSize) => {
      const twice = Buffer.concat([cpio(files), Buffer.alloc(8), cpio(files)]);
      expect(parse(twice, pieceSize)).toMatchObject([...files, ...files]);
    }),
  );
});

test('keeps the hard links of separate archives apart', () => {
  const archive = cpio([
    { name: 'a', inode: 7 },
    { name: 'b', inode: 7 },
  ]);
  const [a, b, later] = parse(Buffer.concat([archive, archive])).map(({ inode }) => inode);
  expect(a).toBe(b);
  expect(later).not.toBe(a);
});

test.each([
  [cpioEntry({ name: 'a', statedSize: 0xffffffff }), 'the cpio archive is truncated'],
  [cpioEntry({ name: 'a'.repeat(5000) }), 'cpio entry 1 has a name of 5001 bytes'],
  [cpioEntry({ name: 'a' }).fill('x', 20, 21), 'cpio entry 1 has an invalid header'],
  [cpioEntry({ name: 'a' }).fill('x', 111, 112), 'the name of cpio entry 1 does not end with a NUL byte'],
])('names the fault of a damaged archive (%#)', (bytes, message) => {
  expect(() => parse(bytes)).toThrow(message);
});

test('a damaged archive is read or refused, and never crashes', () =>
  fc.assert(
    fc.asyncProperty(damaged(cpio({ one: 'data', 'd/two': '' })), async (bytes) => {
      expect(['ok', 'KMOD_BAD_ARCHIVE']).toContain(await outcomeOf(() => parse(bytes)));
    }),
  ));
