import { expect, test } from 'vitest';
import { imageWithConfig, ok } from '../support/image.js';

const image = await imageWithConfig(
  'softdep dummy pre: fs-ext4\nsoftdep dummy post: stp nosuch\nweakdep stp radio\nblacklist radio',
);

test('follows every softdep and weakdep, whatever the blacklist says', async () => {
  const files = ['drivers/radio-crypto.ko', 'drivers/radio.ko', 'net/dummy.ko', 'net/llc.ko.xz', 'net/stp.ko.zst'];
  expect(await image.run('closure rtnl-link-dummy')).toEqual(
    ok(`${files.map((file) => `module @/kernel/${file}\n`).join('')}firmware radio/main.bin\n`),
  );
});

test('goes on past a missing name, and fails', async () => {
  const { status, stdout, stderr } = await image.run('closure nosuch llc --json');
  expect([status, stderr]).toEqual([1, 'kmod closure: ERROR: Module nosuch not found in directory @\n']);
  expect(JSON.parse(stdout)).toMatchObject({ files: ['@/kernel/net/llc.ko.xz'], missing: ['nosuch'] });
});

test('draws direct dependencies, with other lines for the weaker kinds', async () => {
  const { stdout } = await image.run('closure --format dot bridge');
  expect(stdout).toMatch(/^digraph closure \{\n[^]*\n\}\n$/);
  expect(stdout.match(/".* -> .*/g)).toEqual([
    '"bridge" -> "stp";',
    '"stp" -> "llc";',
    '"stp" -> "radio" [style=dotted];',
    '"radio" -> "radio_crypto" [style=dashed];',
    '"radio" -> "firmware radio/main.bin";',
  ]);
});
