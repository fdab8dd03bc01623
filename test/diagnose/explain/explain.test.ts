import { expect, test } from 'vitest';
import { RELEASE } from '../../../fixtures/module.js';
import { imageWithConfig, makeImage } from '../../support/image.js';
import { ask, like } from '../../support/explain.js';

test.each([
  ['', {}, 'bridge', ['loads']],
  ['', {}, 'ext4', ['builtin']],
  [
    '\ninstall dummy /bin/true',
    {},
    'dummy',
    ['fails', /^error blocked-by-install \/etc\/modprobe.d\/test.conf:2 dummy is kept/],
  ],
  ['install llc /bin/false', {}, 'bridge', ['fails', /^error blocked-by-install .*:1 llc, which bridge needs,/]],
  ['install dummy my-script', {}, 'dummy', ['unknown', /^note runs-command .*cannot tell/]],
  ['alias dummy off', {}, 'dummy', ['fails', /^error blocked-by-alias .*test.conf:1 'alias dummy off'/]],
  ['alias x rtnl-link-dummy', {}, 'x', ['fails', /^error alias-to-nothing .*test.conf:1/]],
  [
    '',
    { 'proc/cmdline': 'module_blacklist=llc' },
    'stp',
    ['fails EPERM', /^error blocked-by-kernel .*\/proc\/cmdline makes the kernel refuse llc/],
  ],
  [
    '',
    { 'proc/sys/kernel/modules_disabled': '1' },
    'tun',
    ['fails EPERM', /^error blocked-by-kernel .*modules_disabled/],
  ],
  [
    '',
    { 'proc/cmdline': 'modprobe.blacklist=dummy' },
    'rtnl-link-dummy',
    ['fails', /^error blocked-by-blacklist \/proc\/cmdline:1/],
  ],
  ['softdep tun pre: vendor', {}, 'tun', ['loads', /^warning wrong-layout .*softdep of tun/]],
])('with %j and %j, %s', async (config, files, name, expected) => {
  expect(await ask(await imageWithConfig(config, { files }), name)).toEqual(like(...expected));
});

test('an install rule that a softdep defeats, and an unclosed quote that the kernel takes', async () => {
  const image = await imageWithConfig('install dummy /bin/false\nsoftdep dummy pre: tun\noptions dummy numdummies="3');
  expect(await ask(image, 'dummy')).toEqual(like('loads', /^warning softdep-defeats-install .*test.conf:1/));
});

test('a damaged dependency is the one finding, and after depmod its users are in doubt', async () => {
  const image = await makeImage();
  image.write(`lib/modules/${RELEASE}/kernel/net/llc.ko.xz`, 'junk');
  expect(await ask(image, 'bridge')).toEqual(like('fails ENOEXEC', /^error not-a-module .*llc is damaged/));
  await image.run('depmod');
  expect(await ask(image, 'stp')).toEqual(like('unknown', /^warning unknown-symbol .*built against llc/));
});

test.each([
  ['llc', ['fails EAGAIN', /^error held .*used by bridge and stp.*--remove-holders llc/]],
  ['bridge', ['unloads']],
  ['tun', ['not-loaded']],
  ['stuck', ['fails EBUSY', /^error permanent .*no exit function/]],
  ['ext4', ['fails', /^error builtin/]],
  ['dummy', ['fails', /^error blocked-by-remove .*test.conf:1/]],
])('removing %s', async (name, expected) => {
  const image = await imageWithConfig('remove dummy /bin/true', {
    modules: { 'kernel/stuck.ko': { permanent: true } },
  });
  await image.run('modprobe -a bridge stuck dummy');
  expect(await ask(image, name, { remove: true })).toEqual(like(...expected));
});

test('removing a module with users that are not modules', async () => {
  const kernel = { list: async () => [{ name: 'tun', useCount: 2, holders: [] }] };
  expect(await ask(await makeImage(), 'tun', { remove: true, kernel })).toEqual(
    like('fails EAGAIN', /^error in-use .*2 users outside/),
  );
});

test('the command draws the plan and the holders, and exits 1 on failure', async () => {
  const image = await imageWithConfig('alias br bridge\nsoftdep stp post: dummy\noptions dummy numdummies=2');
  await image.run('modprobe llc');
  const { status, stdout } = await image.run('explain br');
  expect([status, stdout.split('\nNot checked')[0]]).toEqual([
    0,
    `br is an alias for bridge (6.12.0-demo)
  alias br bridge  /etc/modprobe.d/test.conf:1
3. bridge  kernel/net/bridge.ko.xz
├─ llc (dependency, loaded)  kernel/net/llc.ko.xz
└─ 1. stp (dependency)  kernel/net/stp.ko.zst
   └─ 2. dummy (softdep)  kernel/net/dummy.ko
         softdep stp post: dummy  /etc/modprobe.d/test.conf:2
         options dummy numdummies=2  /etc/modprobe.d/test.conf:3

br would load.`,
  ]);
  await image.run('modprobe br');
  expect(await image.run('explain -r llc')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('llc\n├─ used by bridge\n└─ used by stp\n   └─ used by bridge\n'),
  });
});
