// test/system/terminal.test.ts runs the scripts in the shells themselves.
import { expect, test } from 'vitest';
import { makeImage, ok } from '../../support/image.js';

const image = await makeImage();
await image.run('modprobe stp');

test.each([
  ['kmod c', 'check closure completion'],
  ['kmod modprobe --show-e', '--show-exports'],
  ['/sbin/modprobe -v radio-', 'radio-crypto'],
  ['modinfo tun e', 'ext4'],
  ['modprobe -rv ', 'llc stp'],
  ['rmmod s', 'stp'],
  ['kmod explain -r ', 'llc stp'],
  ['modprobe dummy ', 'numdummies='],
  ['modprobe -a dummy t', 'tun'],
  ['modprobe -S ', '6.12.0-demo'],
  ['kmod static-nodes --format=t', '--format=tmpfiles'],
  ['depmod -b ', ':files'],
  ['insmod ', ':files'],
  ['modprobe --nonsense ', ''],
])('after %j', async (line, words) => {
  expect(await image.run(['completion', '--words', '--', ...line.split(' ')])).toEqual(
    ok(words && `${words.replaceAll(' ', '\n')}\n`),
  );
});
