import { expect, test } from 'vitest';
import { imageWithConfig } from '../../support/image.js';
import { ask, like } from '../../support/explain.js';

test.each([
  [
    'options dummy numdumies=1',
    {},
    'dummy',
    ['loads', /^warning unknown-parameter .*test.conf:1 .*Did you mean numdummies\?/],
  ],
  [
    'options dummy numdummies=x',
    {},
    'dummy',
    ['fails EINVAL', /^error bad-parameter-value .*test.conf:1 .*a whole number/],
  ],
  ['options dummy numdummies=1 # one', {}, 'dummy', ['loads', /^warning trailing-comment .*test.conf:1/]],
  [
    'options dummy numdummies=1',
    { 'proc/cmdline': 'dummy.numdummies=2' },
    'dummy',
    ['loads', /^warning option-overridden .*conf:1 .*from \/proc\/cmdline:1/],
  ],
  [
    'options ext4 a=1',
    { 'proc/cmdline': 'ext4.b=2' },
    'ext4',
    ['builtin', /^warning option-builtin .*Put ext4.a=1 on the kernel's/],
  ],
])('with %j and %j, %s', async (config, files, name, expected) => {
  expect(await ask(await imageWithConfig(config, { files }), name)).toEqual(like(...expected));
});

test('options for a module that is already loaded', async () => {
  const image = await imageWithConfig('options dummy numdummies=1');
  await image.run('modprobe dummy');
  expect(await ask(image, 'dummy')).toEqual(['already-loaded']);
  expect(await ask(image, 'dummy', { parameters: ['numdummies=5'] })).toEqual(
    like('already-loaded', /^warning option-already-loaded .*\(it is 1\)/),
  );
});
