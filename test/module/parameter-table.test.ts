import { expect, test } from 'vitest';
import { buildModule } from '../../fixtures/module.js';
import { Elf } from '../../src/formats/elf.js';
import { bufferSource } from '../../src/formats/source.js';
import { readLinkage } from '../../src/module/linkage.js';
import { damaged, fc, outcomeOf } from '../support/property.js';

const open = (bytes: Buffer) => new Elf(bufferSource(bytes));
const read = (bytes: Buffer) => Object.fromEntries(readLinkage(open(bytes), 'm').parameters);

const parameters = {
  count: 'int',
  'with-dash': 'bool',
  'old.minors': { type: 'uint', describedName: 'minors' },
  mode: { type: 'own', describedType: 'bool' },
  flag: 'own flag',
  shown: 'own ulong',
  label: 'string of 16',
  model: 'array of 4 charp',
  custom: 'array of 2 own',
  port: { type: 'ushort', hardware: true },
};

test.each([
  ['x86-64', {}],
  ['ARM, with REL', { bits: 32, machine: 40 }],
  ['32-bit MIPS, big-endian with REL', { bits: 32, byteOrder: 'big', machine: 8 }],
  ['32-bit PowerPC, big-endian with RELA', { bits: 32, byteOrder: 'big', machine: 20 }],
  ['s390x', { byteOrder: 'big', machine: 22 }],
  ['64-bit MIPS, little-endian', { machine: 8 }],
] as const)('the names and parsers come from __param on %s', (_, target) => {
  expect(read(buildModule('m', { ...target, parameters }))).toEqual({
    count: { type: 'int', needsValue: true },
    with_dash: { type: 'bool', needsValue: false },
    'old.minors': { type: 'uint', needsValue: true },
    mode: { type: null, needsValue: true },
    flag: { type: null, needsValue: false },
    shown: { type: 'ulong', needsValue: true },
    label: { type: 'string', needsValue: true, maxLength: 15 },
    model: { type: 'charp', needsValue: true, maxElements: 4 },
    custom: { type: null, needsValue: true, maxElements: 2 },
    port: { type: 'ushort', needsValue: true, isHardware: true },
  });
});

test('a description alone does not make a parameter', () => {
  const fields = { parm: 'misspelt:Its description' };
  expect(read(buildModule('m', { fields }))).toEqual({});
  expect(Object.keys(read(buildModule('m', { fields, parameters: { a: 'int' } })))).toEqual(['a']);
});

test('a table of an unknown layout is replaced by the descriptions', () => {
  const bytes = buildModule('m', { parameters: { list: 'array of 4 int' } });
  bytes.writeUInt32LE(32, open(bytes).section('__param').headerOffset + 32);
  expect(read(bytes)).toEqual({ list: { type: 'int', needsValue: true, maxElements: Infinity } });
});

test.each([64, 32] as const)('a damaged %s-bit table never crashes the reader', async (bits) => {
  const inputs = damaged(buildModule('m', { bits, machine: 3, parameters }));
  await fc.assert(
    fc.asyncProperty(inputs, async (input) => {
      expect(['ok', 'KMOD_BAD_ELF']).toContain(await outcomeOf(() => read(input)));
    }),
  );
});
