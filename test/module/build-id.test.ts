import { expect, test } from 'vitest';
import { pack, type Target, writeElf } from '../../fixtures/elf.js';
import { readModule } from '../../src/index.js';
import { buildIdInNotes } from '../../src/module/build-id.js';
import { makeImage, ok } from '../support/image.js';
import { damaged, fc } from '../support/property.js';

const ID = '00ff0123456789abcdef0123456789abcdef0123';
const LITTLE: Target = { bits: 64, byteOrder: 'little', machine: 62 };
const BIG: Target = { bits: 32, byteOrder: 'big', machine: 20 };

function note(target: Target, owner: string, type: number, content: Buffer) {
  const padded = (bytes: Buffer) => Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
  const header = pack(target, [4, owner.length + 1], [4, content.length], [4, type]);
  return Buffer.concat([header, padded(Buffer.from(`${owner}\0`)), padded(content)]);
}

/** The id comes after notes of another owner and of another type, as in /sys/kernel/notes. */
const notes = (target: Target) =>
  Buffer.concat([
    note(target, 'Xen', 3, Buffer.from('other')),
    note(target, 'Linux', 256, Buffer.alloc(1)),
    note(target, 'GNU', 5, Buffer.alloc(16)),
    note(target, 'GNU', 3, Buffer.from(ID, 'hex')),
  ]);

const moduleWithId = (target: Target) =>
  writeElf(target, { '.modinfo': Buffer.from('name=noted\0'), '.note.gnu.build-id': notes(target) }, []);

test.each([LITTLE, BIG])('readModule finds the id in a $byteOrder-endian file', async (target) => {
  expect((await readModule(moduleWithId(target))).buildId).toBe(ID);
});

test('an id that is truncated is not returned', () => {
  expect(buildIdInNotes(notes(LITTLE).subarray(0, -1), true)).toBeNull();
});

test('damaged notes give an id or null', () => {
  fc.assert(
    fc.property(damaged(notes(LITTLE)), (bytes) => /^([\da-f]{2})+$/.test(buildIdInNotes(bytes, true) ?? '00')),
  );
});

test('modinfo shows it only when asked', async () => {
  const image = await makeImage({
    modules: { 'noted.ko': moduleWithId(LITTLE), 'plain.ko': {} },
    builtin: { ext4: {} },
  });
  expect(await image.run('modinfo -F build-id noted plain ext4')).toEqual(ok(`${ID}\n`));
  expect(await image.run('modinfo noted')).toEqual(ok('filename:       @/noted.ko\nname:           noted\n'));
  const { stdout } = await image.run('modinfo --json noted plain ext4');
  expect(JSON.parse(stdout).map(({ buildId }) => buildId)).toEqual([ID, null, null]);
});
