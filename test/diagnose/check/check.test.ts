import { rmSync, truncateSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../../fixtures/image.js';
import { buildModule } from '../../../fixtures/module.js';
import { check } from '../../../src/index.js';
import { type Image, imageWithConfig, ok } from '../../support/image.js';

const sound = (config: string | Buffer = '', files = {}) =>
  imageWithConfig(config, { modules: { 'updates/vendor.ko': {} }, files });

async function findings(image: Image) {
  const report = await check(image.open());
  expect(report.ok).toBe(!report.findings.some(({ severity }) => severity === 'error'));
  for (const { remedy, file } of report.findings)
    expect([remedy, file]).toEqual([expect.any(String), expect.any(String)]);
  const place = (file: string, line: number) => `${file.replace(/.*\//, '')}${line ? `:${line}` : ''}`;
  return report.findings.map(({ severity, code, file, line }) => `${severity} ${code} ${place(file, line)}`);
}

test.each([
  [
    'alias net dummy\noptions net a=1\nsoftdep tun pre: net\ninstall virtual modprobe tun\ninstall llc /bin/false\nalias x off',
    {},
    [],
  ],
  ['', { 'proc/cmdline': 'systemd.unit=x printk.time=1 ext4.a=1' }, []],
  ['', { 'etc/modprobe.d/blacklist': '' }, ['warning config-ignored blacklist']],
  ['', { 'etc/modprobe.d/a.conf.dpkg-old': '' }, ['note config-ignored a.conf.dpkg-old']],
  ['blacklist tun', { 'lib/modprobe.d/test.conf': '' }, ['warning config-hidden test.conf']],
  ['', { 'etc/modprobe.d/dir.conf/x': '' }, ['error config-unreadable dir.conf']],
  ['\nblaclist tun\ninclude x', {}, ['error config-bad-line test.conf:2', 'error config-bad-line test.conf:3']],
  ['', { 'etc/depmod.d/d.conf': 'override x' }, ['error config-bad-line d.conf:1']],
  ['# a\nblacklist tun\r\n', {}, ['warning config-encoding test.conf:2']],
  ['\ufeffblacklist tun', {}, ['warning config-encoding test.conf:1']],
  ['options dummy numdummies=1 # just one', {}, ['warning trailing-comment test.conf:1']],
  [
    'options nothing a=1\nblacklist dumy\nblacklist floppy',
    {},
    ['warning unknown-module test.conf:2', 'warning unknown-module test.conf:1', 'note unknown-module test.conf:3'],
  ],
  ['', { 'etc/modules': 'nothing' }, ['warning unknown-module modules:1']],
  ['options dummy numdumies=1', {}, ['warning unknown-parameter test.conf:1']],
  ['options dummy numdummies=many', {}, ['error bad-parameter-value test.conf:1']],
  ['options dummy numdummies=1\noptions dummy numdummies=2', {}, ['warning option-overridden test.conf:1']],
  [
    'options ext4 a=1\nblacklist ext4',
    {},
    ['warning blacklist-builtin test.conf:2', 'warning option-builtin test.conf:1'],
  ],
  ['softdep tun pre: llc\nsoftdep tun pre: stp', {}, ['warning rule-never-applies test.conf:2']],
  ['softdep radio post: tun', {}, ['warning rule-never-applies test.conf:1']],
  ['install t* a\ninstall tun b', {}, ['warning rule-never-applies test.conf:2']],
  [
    'softdep tun llc\nsoftdep dummy  pre: llc',
    {},
    ['warning softdep-words-ignored test.conf:1', 'warning softdep-words-ignored test.conf:2'],
  ],
  ['install radio /bin/false', {}, ['error softdep-defeats-install test.conf:1']],
  ['', { 'proc/cmdline': 'modprobe.blacklist=radio-crypto' }, ['warning blacklist-spelling cmdline:1']],
  ['', { '@/extra/arm.ko': buildModule('arm', { machine: 40 }) }, ['error wrong-machine arm.ko']],
  ['', { '@/extra/junk.ko': 'junk' }, ['error not-a-module junk.ko']],
  [
    '',
    { '@/extra/m.ko': buildModule('m', { imports: [{ name: 'llc_open', crc: 1 }] }) },
    ['error symbol-version m.ko'],
  ],
])('%j with %j', async (config, files, expected) =>
  expect(await findings(await sound(config, files))).toEqual(expected),
);

test('the remedy for a defeated install rule works', async () => {
  const image = await sound('install radio /bin/false', { 'etc/modprobe.d/00-first.conf': 'softdep radio pre:' });
  expect((await check(image.open())).ok).toBe(true);
  expect((await image.run('modprobe radio')).status).toBe(1);
});

test('one fault is one finding', async () => {
  const image = await sound('options dummy numdummies=1');
  rmSync(join(image.directory, 'kernel/net/llc.ko.xz'));
  expect(await findings(image)).toEqual(['error index-stale modules.dep.bin']);
  rmSync(join(image.directory, 'modules.dep.bin'));
  expect(await findings(image)).toEqual(['error index-stale modules.dep.bin']);
});

test('a -C path that does not exist is an error', async () => {
  expect(await (await sound()).run('check -C /no/such')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('/no/such: error: it cannot be read'),
  });
});

const backdated = (path: string) => utimesSync(path, 1, 1);

test.each([
  ['a new module', (tree) => writeFile(join(tree, 'new.ko'), buildModule('new')), 'error index-stale'],
  ['a module that has gone', (tree) => rmSync(join(tree, 'kernel/net/dummy.ko')), 'error index-stale'],
  [
    'a changed module with an old date',
    (tree) => backdated(writeFile(join(tree, 'kernel/net/dummy.ko'), buildModule('dummy', { imports: ['llc_open'] }))),
    'error index-stale',
  ],
  ['an index older than a module', (tree) => backdated(join(tree, 'modules.dep.bin')), 'warning index-stale'],
  ['no index', (tree) => rmSync(join(tree, 'modules.dep.bin')), 'error index-stale'],
  ['a cut index', (tree) => truncateSync(join(tree, 'modules.dep.bin'), 50), 'error index-damaged'],
])('%s', async (_, change, expected) => {
  const image = await sound();
  change(image.directory);
  expect(await findings(image)).toEqual([`${expected} modules.dep.bin`]);
});

test('the command exits 1 on errors only, and writes as a compiler does', async () => {
  expect(await (await sound()).run('check')).toEqual(ok('6.12.0-demo: nothing to report.\n'));
  expect(await (await sound('blacklist dumy')).run('check')).toEqual(
    ok(`/etc/modprobe.d/test.conf:1: warning: 6.12.0-demo has no module dumy [unknown-module]
  Did you mean dummy?
6.12.0-demo: 0 errors, 1 warning, 0 notes.
`),
  );
  expect((await (await sound('nonsense')).run('check')).status).toBe(1);
});
