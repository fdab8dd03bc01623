import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeImage } from '../fixtures/image.js';
import { buildModule, RELEASE } from '../fixtures/module.js';
import {
  depmod,
  effectiveConfig,
  isBlacklisted,
  isStale,
  listModules,
  modinfo,
  openTree,
  resolve,
} from '../src/index.js';
import { type Image, imageWithConfig, makeImage } from './support/image.js';

const image = await imageWithConfig('blacklist radio-crypto\nalias two tun\nalias two ext4\nalias nothing absent', {
  files: { 'proc/cmdline': 'modprobe.blacklist=tun' },
});
const tree = image.open();

test('the effective configuration is what modprobe -c --json prints', async () => {
  const config = effectiveConfig(tree);
  expect(config.rules[0]).toMatchObject({ kind: 'blacklist', name: 'radio_crypto', line: 1 });
  const { stdout } = await image.run('modprobe -c --json');
  expect(JSON.parse(JSON.stringify(config).replaceAll(image.directory, '@').replaceAll(image.root, ''))).toEqual(
    JSON.parse(stdout),
  );
});

test('a module is blacklisted by a file or by the kernel command line', () => {
  const names = ['radio-crypto', 'radio_crypto', 'tun', 'radio', 'absent'];
  expect(names.map((name) => isBlacklisted(tree, name))).toEqual([true, true, true, false, false]);
});

test('modinfo finds files and built-in modules by name or alias', async () => {
  expect(await modinfo(tree, 'two')).toMatchObject([
    { name: 'tun', path: `${image.directory}/kernel/net/tun.ko.gz`, builtin: false, description: 'Tunnel device' },
    { name: 'ext4', path: null, builtin: true, aliases: ['fs-ext4'] },
  ]);
  for (const name of ['absent', 'nothing'])
    await expect(modinfo(tree, name)).rejects.toMatchObject({ code: 'KMOD_NOT_FOUND' });
});

test("a tree's modules are listed in name order", () => {
  const modules = listModules(tree);
  expect(modules.map(({ name }) => name).join(' ')).toBe('bridge dummy ext4 llc radio radio_crypto stp tun vendor');
  expect([modules[0], modules[2]]).toEqual([
    {
      name: 'bridge',
      path: `${image.directory}/kernel/net/bridge.ko.xz`,
      builtin: false,
      dependencies: ['llc', 'stp'],
    },
    { name: 'ext4', path: null, builtin: true, dependencies: [] },
  ]);
});

describe('an open tree', () => {
  const small = () => makeImage({ modules: { 'a.ko': {} }, files: { 'usr/lib/modprobe.d/a.conf': 'options a x=1' } });

  test.each<[string, boolean, (image: Image) => unknown]>([
    ['depmod', true, ({ root }) => depmod({ root, cache: false })],
    ['an edit of the same length', true, ({ write }) => write('usr/lib/modprobe.d/a.conf', 'options a x=2')],
    ['a file in a new directory', true, ({ write }) => write('run/modprobe.d/b.conf', 'blacklist a')],
    ['a removed file', true, ({ root }) => rmSync(join(root, 'usr/lib/modprobe.d/a.conf'))],
    ['a removed index', true, ({ directory }) => rmSync(join(directory, 'modules.alias.bin'))],
    ['a new kernel command line', true, ({ write }) => write('proc/cmdline', 'a.x=3')],
    [
      'a link that disables a file',
      true,
      ({ root, write }) => (
        write('etc/modprobe.d/README', ''),
        symlinkSync('/dev/null', join(root, 'etc/modprobe.d/a.conf'))
      ),
    ],
    ['a file that is not read', false, ({ write }) => write('usr/lib/modprobe.d/a.conf.bak', 'blacklist a')],
  ])('after %s, is stale: %s', async (_, stale, change) => {
    const image = await small();
    const tree = image.open();
    resolve(tree, 'a');
    expect(isStale(tree)).toBe(false);
    await change(image);
    expect([isStale(tree), isStale(image.open())]).toEqual([stale, false]);
  });

  test('reads the new indexes after close()', async () => {
    const image = await small();
    const tree = image.open();
    resolve(tree, 'a');
    const path = image.write(`lib/modules/${RELEASE}/updates/a.ko`, buildModule('a'));
    await depmod({ root: image.root, cache: false });
    tree.close();
    expect(resolve(tree, 'a')[0].path).toBe(path);
  });

  test('of an image with several kernels is the one that its proc/ names', async () => {
    const { root, write } = await small();
    writeImage(root, { release: '5.0' });
    write('proc/sys/kernel/osrelease', '5.0\n');
    expect(openTree({ root }).release).toBe('5.0');
    write('proc/sys/kernel/osrelease', '4.0\n');
    expect(() => openTree({ root })).toThrow('several kernels');
  });
});
