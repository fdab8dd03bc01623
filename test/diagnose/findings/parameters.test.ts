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

const PARAMETERS = { n: 'int', b: 'bool', s: 'charp', model: 'array of 3 charp', mode: 'own', 'a-b': 'hexint' };

test.each([
  ['model=x', { model: 'x,(null),(null)' }, undefined],
  ['model=x,y', { model: 'x,(null),(null)' }, /^warning option-already-loaded/],
  ['s=x', { s: 'x,y' }, /^warning option-already-loaded/],
  ['n=0x10 b=on a_b=8', { n: '16', b: 'Y', 'a-b': '0x000008' }, undefined],
  ['b', { b: 'Y' }, undefined],
  ['b=false', { b: 'Y' }, /^warning option-already-loaded/],
  ['mode=auto', { mode: 'N' }, /^note option-already-loaded .*does not show whether/],
  ['n=1', {}, /^note option-already-loaded .*does not show whether/],
  ['n=x', { n: '1' }, /^warning bad-parameter-value .*next load/],
  ['nn=1', { n: '1' }, /^warning unknown-parameter/],
])('a loaded module with %s, where sysfs shows %j', async (options, shown, finding) => {
  const image = await imageWithConfig(`options m ${options}`, {
    modules: { 'kernel/m.ko': { parameters: PARAMETERS } },
  });
  await image.kernel().load({ path: `${image.directory}/kernel/m.ko` });
  const kernel = { ...image.kernel(), parameters: async () => shown };
  expect(await ask(image, 'm', { kernel })).toEqual(like('already-loaded', ...(finding ? [finding] : [])));
});
