import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { readConfigSource } from '../../src/config/files.js';
import { Root } from '../../src/io/root.js';
import { scratch } from '../support/run.js';

// As on overlayfs with xino=on: the high bits name the layer, so a double loses the bits that tell files apart.
vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  const numbers = new Map();
  const statSync = (path, options) => {
    const stats = fs.statSync(path, options);
    if (!stats) return stats;
    if (!numbers.has(String(stats.ino))) numbers.set(String(stats.ino), 2n ** 63n + BigInt(numbers.size));
    const ino = numbers.get(String(stats.ino));
    return Object.assign(stats, { ino: options?.bigint ? ino : Number(ino) });
  };
  return { ...fs, statSync };
});

const outside = scratch();
const image = join(outside, 'image');
writeFile(join(outside, 'file'), 'host');
writeFile(join(image, 'file'), 'image');
mkdirSync(join(image, 'a/b'), { recursive: true });
const links = {
  up: '../../../..',
  top: '/',
  absolute: '/file',
  host: join(outside, 'file'),
  chain: 'up/a/top',
  deep: '/a/b',
  loop: 'loop',
  off: '/dev/null',
};
for (const [name, target] of Object.entries(links)) symlinkSync(target, join(image, 'a', name));
const root = new Root(image);

test.each([
  '/../file',
  '/a/../../../file',
  '/a/up/file',
  '/a/top/../file',
  '/a/absolute',
  '/a/chain/file',
  '/a/deep/../../file',
])('%s stays in the image', (path) => expect(root.read(root.path(path), 100).toString()).toBe('image'));

test("a link to a host's file leads into the image, but a link to /dev/null does not", () => {
  expect(root.locate(root.path('/a/host'))).toBe(join(image, outside, 'file'));
  expect(root.locate(root.path('/a/off'))).toBe('/dev/null');
});

test('a loop of links is an error', () => {
  expect(() => root.locate(root.path('/a/loop'))).toThrow('Too many levels of symbolic links');
  expect(root.identity(root.path('/a/loop'))).toBeUndefined();
});

test('directories whose inode numbers are equal as doubles are both read, and one directory only once', () => {
  const [first, second] = ['first', 'second'].map((name) => join(image, name));
  writeFile(join(first, '1.conf'), 'one');
  writeFile(join(second, '2.conf'), 'two');
  symlinkSync('second', join(image, 'again'));
  expect(root.stat(first).ino).toBe(root.stat(second).ino);
  expect(readConfigSource(root, [first, second, join(image, 'again')])).toMatchObject({
    lines: [{ text: 'one' }, { text: 'two' }],
    problems: [],
  });
});
