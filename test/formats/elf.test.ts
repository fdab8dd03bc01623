import elfy from 'elfy';
import { describe, expect, test } from 'vitest';
import { buildModule } from '../../fixtures/module.js';
import { Elf } from '../../src/formats/elf.js';
import { bufferSource } from '../../src/formats/source.js';
import { readLinkage } from '../../src/module/linkage.js';
import { damaged, fc, outcomeOf } from '../support/property.js';

const open = (bytes: Buffer) => new Elf(bufferSource(bytes));
const DESCRIPTION = { exports: ['given'], imports: ['taken'], parameters: { p: 'int' } };
const TARGETS = [32, 64].flatMap((bits) => ['little', 'big'].map((byteOrder) => ({ bits, byteOrder })));

describe.each(TARGETS)('$bits-bit $byteOrder-endian', (target) => {
  const bytes = buildModule('m', { ...DESCRIPTION, ...target });

  test('the section table is what elfy reads', () => {
    const elf = open(bytes);
    const ours = elf.sections().map(({ name, index }) => [name, elf.contentsAt(index).toString('hex')]);
    const theirs = elfy.parse(bytes).body.sections.map(({ name, data }) => [name, data.toString('hex')]);
    expect(ours.slice(1)).toEqual(theirs.slice(1));
    expect(ours.length).toBeGreaterThan(10);
  });

  test('damage gives a result or an error about the ELF file, never a crash', () =>
    fc.assert(
      fc.asyncProperty(damaged(bytes), async (input) => {
        expect(['ok', 'KMOD_BAD_ELF']).toContain(await outcomeOf(() => readLinkage(open(input), 'm')));
      }),
    ));
});

describe('in a 64-bit file', () => {
  const original = buildModule('m', DESCRIPTION);
  const table = original.readUInt32LE(40);
  const count = original.readUInt16LE(60);
  const symbolHeader = table + 64 * (count - 3);
  const patched = (...patches: [offset: number, value: number, size: number][]) => {
    const bytes = Buffer.from(original);
    for (const [offset, value, size] of patches) bytes.writeUIntLE(value, offset, size);
    return bytes;
  };

  test.each([
    ['EI_CLASS', 4, 3, 1],
    ['EI_DATA', 5, 0, 1],
    ['e_shoff', 40, 2 ** 40, 6],
    ['e_shentsize', 58, 63, 2],
    ['e_shnum', 60, 9999, 2],
    ['e_shstrndx', 62, 999, 2],
    ['sh_name of section 1', table + 64, 99999, 4],
    ['sh_offset of section 2', table + 128 + 24, 2 ** 40, 6],
    ['sh_size of section 2', table + 128 + 32, 2 ** 31, 4],
    ['sh_link', symbolHeader + 40, 999, 4],
    ['st_name', original.readUInt32LE(symbolHeader + 24) + 24, 99999, 4],
  ])('a bad %s is named', (field, offset, value, size) => {
    expect(() => readLinkage(open(patched([offset, value, size])), 'm')).toThrow(field);
  });

  test('counts too large for the header are found in section 0', () => {
    const extended = patched([60, 0, 2], [62, 0xffff, 2], [table + 32, count, 4], [table + 40, count - 1, 4]);
    expect(open(extended).sections()).toEqual(open(original).sections());
  });
});

test('a name field that is not UTF-8 is read', () => {
  expect(readLinkage(open(buildModule('m', { fields: { name: 'm\xff' } })), 'file').name).toBe('m');
});
