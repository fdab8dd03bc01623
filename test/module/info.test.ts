import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { compressFor } from '../../fixtures/compress.js';
import { writeFile } from '../../fixtures/image.js';
import { buildModule } from '../../fixtures/module.js';
import { readModule } from '../../src/index.js';
import { scratch } from '../support/run.js';

const LONG_NAME = `_RNv${'x'.repeat(100)}`;

test.each([
  { bits: 64, byteOrder: 'little', machine: 62 },
  { bits: 32, byteOrder: 'little', machine: 40, absoluteCrcs: true },
  { bits: 64, byteOrder: 'big', machine: 22 },
  { bits: 32, byteOrder: 'big', machine: 20 },
  { bits: 64, byteOrder: 'big', machine: 21, versions: 'extended' },
])('reads %j', async (build) => {
  const description = {
    ...build,
    exports: [{ name: 'given', crc: 0xfedcba98 }],
    imports: ['taken', { name: 'maybe', weak: true }],
  };
  expect(await readModule(buildModule('m', description))).toMatchObject({
    name: 'm',
    bits: build.bits,
    byteOrder: build.byteOrder,
    machine: build.machine,
    exports: [{ name: 'given', crc: 0xfedcba98 }],
    imports: ['taken', 'maybe', 'module_layout'].map((name) => ({ name, crc: crc32(name), weak: name === 'maybe' })),
  });
});

test('extended versions hold names that are too long for the classic table', async () => {
  const { imports } = await readModule(buildModule('m', { versions: 'extended', imports: [LONG_NAME] }));
  expect(imports[0]).toEqual({ name: LONG_NAME, crc: crc32(LONG_NAME), weak: false });
});

test('without CRCs the exports come from the strings', async () => {
  expect((await readModule(buildModule('m', { versions: 'none', exports: ['a', 'b'] }))).exports).toEqual([
    { name: 'a', crc: 0 },
    { name: 'b', crc: 0 },
  ]);
});

test('thousands of imports each keep their own CRC', async () => {
  const names = Array.from({ length: 9000 }, (_, at) => `symbol_${at}`);
  const { imports } = await readModule(buildModule('m', { imports: names }));
  expect(imports.map(({ name, crc }) => [name, crc])).toEqual(
    [...names, 'module_layout'].map((name) => [name, crc32(name)]),
  );
});

test.each([
  ['m.ko', null],
  ['m.ko.xz', 'xz'],
  ['m.ko.zst', 'zstd'],
  ['m.ko.gz', 'gzip'],
])('%s reads the same from a path and from bytes', async (name, compression) => {
  const fields = { alias: ['one', 'two'], depends: 'a,b', author: 'Someone', firmware: 'f.bin' };
  const bytes = compressFor(name, buildModule('m', { fields, parameters: { p: 'int: Help', q: 'bool' } }));
  const path = writeFile(join(scratch(), name), bytes);
  const info = await readModule(path);
  expect(info).toEqual({ ...(await readModule(new Uint8Array(bytes))), path });
  expect(info).toMatchObject({
    compression,
    aliases: ['one', 'two'],
    depends: ['a', 'b'],
    authors: ['Someone'],
    firmware: ['f.bin'],
  });
  expect(info.parameters).toEqual([
    { name: 'q', type: 'bool', description: null },
    { name: 'p', type: 'int', description: 'Help' },
  ]);
});

test('errors have stable codes and name the file', async () => {
  const path = writeFile(join(scratch(), 'junk.ko'), 'junk');
  await expect(readModule(path)).rejects.toMatchObject({
    code: 'KMOD_BAD_ELF',
    path,
    message: `${path}: not an ELF file`,
  });
  await expect(readModule(`${path}x`)).rejects.toMatchObject({ code: 'KMOD_IO', errno: 'ENOENT' });
});
