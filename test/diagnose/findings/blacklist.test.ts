import { expect, test } from 'vitest';
import { imageWithConfig } from '../../support/image.js';
import { ask, like } from '../../support/explain.js';

test.each([
  [
    'blacklist llc',
    {},
    'llc',
    ['loads', /^warning blacklist-by-name/, /^warning blacklist-dependency .*of bridge, stp and vendor/],
  ],
  ['blacklist llc', {}, 'stp', ['loads', /^warning blacklist-dependency .*llc .* of stp/]],
  [
    'blacklist radio-crypto',
    {},
    'radio_crypto',
    ['loads', /by-name/, /^warning blacklist-softdep .*softdep of radio /],
  ],
  [
    'blacklist tun',
    { 'etc/modules-load.d/a.conf': '#\ntun' },
    'tun',
    ['loads', /by-name/, /^warning blacklist-boot-list \/etc\/modules-load.d\/a.conf:2/],
  ],
  ['blacklist ext4', {}, 'ext4', ['builtin', /^warning blacklist-builtin/]],
])('with %j and %j, %s', async (config, files, name, expected) => {
  expect(await ask(await imageWithConfig(config, { files }), name)).toEqual(like(...expected));
});
