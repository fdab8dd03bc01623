import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { MIB, OpenFile, readWhole } from '../../src/io/files.js';
import { Root } from '../../src/io/root.js';
import { scratch } from '../support/run.js';

const fileOf = (size: number) => writeFile(join(scratch(), 'file'), Buffer.alloc(size, 'x'));

test('a file of exactly the limit is read, and one byte more is refused', () => {
  expect(readWhole(fileOf(MIB), MIB).length).toBe(MIB);
  expect(() => readWhole(fileOf(MIB + 1), MIB)).toThrow('larger than the limit of 1 MiB');
});

test('input without an end is refused at the limit', () => {
  expect(() => readWhole('/dev/zero', MIB)).toThrow('/dev/zero: the file is larger than the limit of 1 MiB');
});

test('a file that shrinks while it is open gives an error, and no stale bytes', () => {
  const path = fileOf(100);
  const file = new OpenFile(path);
  truncateSync(path, 10);
  expect(() => file.read(0, file.size)).toThrow('shrank');
  file.close();
});

test("an image's root that is not a directory is refused", () => {
  for (const path of [fileOf(0), join(scratch(), 'missing')]) expect(() => new Root(path)).toThrow('not a directory');
});
