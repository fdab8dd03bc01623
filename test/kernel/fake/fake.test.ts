// test/system/qemu compares the fake kernel with a real one.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildModule } from '../../../fixtures/module.js';
import { fakeKernel, inspectLoaded } from '../../../src/index.js';
import { inBatch } from '../../../src/kernel/kernel.js';
import { failed, makeImage, ok, withDemo } from '../../support/image.js';
import { KMOD } from '../../support/run.js';

const PROVIDER = { exports: ['plain', { name: 'gpl', gplOnly: true }, { name: 'spaced', namespace: 'NS' }] };
const TYPES = { n: 'int', b: 'bool', u: 'byte', s: 'charp', list: 'array of int' };
const SYMVERS = '0x1\tkernel_symbol\tvmlinux\tEXPORT_SYMBOL\t\n';

async function answer(description, request = {}, files = {}) {
  const image = await makeImage(withDemo({ modules: { 'kernel/provider.ko': PROVIDER }, files }));
  const kernel = image.kernel();
  await kernel.load({ path: join(image.directory, 'kernel/provider.ko') }).catch(() => {});
  const path = image.write('m.ko', Buffer.isBuffer(description) ? description : buildModule('m', description));
  return kernel.load({ path, ...request }).then(
    () => 'loads',
    (error) => error.errno,
  );
}

const OTHER_FLAGS = { fields: { vermagic: '6.12.0-demo SMP preempt mod_unload modversions ' } };
const OTHER_RELEASE = { fields: { vermagic: '6.12.9 SMP mod_unload modversions ' } };

test.each([
  ['another machine', { machine: 183 }, {}, 'ENOEXEC'],
  ['a file cut short', buildModule('m').subarray(0, 500), {}, 'ENOEXEC'],
  ['another layout', { layoutCrc: 1 }, {}, 'ENOEXEC'],
  ['another layout, forced', { layoutCrc: 1 }, { forceModversion: true }, 'loads'],
  ['other vermagic flags', OTHER_FLAGS, {}, 'ENOEXEC'],
  ['other vermagic flags, forced', OTHER_FLAGS, { forceVermagic: true }, 'loads'],
  ['another release, with CRCs', OTHER_RELEASE, {}, 'loads'],
  ['another release, without CRCs', { ...OTHER_RELEASE, versions: 'none' }, {}, 'ENOEXEC'],
  ['a symbol of a module that is not loaded', { imports: ['llc_open'] }, {}, 'ENOENT'],
  ['the same, but weak', { imports: [{ name: 'llc_open', weak: true }] }, {}, 'loads'],
  ['a symbol that no module exports', { imports: ['assumed'] }, {}, 'loads'],
  ['another CRC', { imports: [{ name: 'plain', crc: 1 }] }, {}, 'EINVAL'],
  ['a GPL-only symbol without the licence', { imports: ['gpl'], fields: { license: 'Proprietary' } }, {}, 'ENOENT'],
  ['a namespace that is not imported', { imports: ['spaced'] }, {}, 'EINVAL'],
  ['a namespace that is', { imports: ['spaced'], fields: { import_ns: 'NS' } }, {}, 'loads'],
  ["another module's export", { exports: ['plain'] }, {}, 'ENOEXEC'],
  ['a name that is taken', {}, { rename: 'provider' }, 'EEXIST'],
  ['good values', { parameters: TYPES }, { options: 'n=-0x10 b u=255 s="a b" list=1,2 unknown=1' }, 'loads'],
  ['a word for a number', { parameters: TYPES }, { options: 'n=abc' }, 'EINVAL'],
  ['a number out of range', { parameters: TYPES }, { options: 'u=256' }, 'ERANGE'],
  ['a word for a bool', { parameters: TYPES }, { options: 'b=maybe' }, 'EINVAL'],
  ['a bad item in a list', { parameters: TYPES }, { options: 'list=1,x' }, 'EINVAL'],
])('%s', async (_, description, request, expected) => expect(await answer(description, request)).toBe(expected));

test.each([
  [{ '@/build/Module.symvers': SYMVERS }, { imports: ['assumed'] }, 'ENOENT'],
  [{ '@/build/Module.symvers': SYMVERS }, { imports: ['kernel_symbol'] }, 'EINVAL'],
  [{ '@/build/Module.symvers': SYMVERS }, { imports: [{ name: 'kernel_symbol', crc: 1 }] }, 'loads'],
  [{ 'proc/cmdline': 'module.sig_enforce=1' }, {}, 'EKEYREJECTED'],
  [{ 'proc/cmdline': 'module_blacklist=a,m' }, {}, 'EPERM'],
])('in an image with %j, %j: %s', async (files, description, expected) =>
  expect(await answer(description, {}, files)).toBe(expected),
);

test('it keeps counts and holders, and refuses to unload what it should', async () => {
  const image = await makeImage(withDemo({ modules: { 'kernel/stuck.ko': { permanent: true } } }));
  expect(await image.run('modprobe -a bridge stuck')).toEqual(ok());
  const kernel = image.kernel();
  expect(await inspectLoaded(kernel, 'stp')).toEqual({
    name: 'stp',
    size: 4096,
    state: 'live',
    useCount: 1,
    holders: ['bridge'],
    dependencies: ['llc'],
    parameters: {},
  });
  await expect(kernel.unload('llc', { force: true })).rejects.toMatchObject({ code: 'KMOD_KERNEL', errno: 'EAGAIN' });
  expect(await kernel.query('stuck')).toMatchObject({ permanent: true });
  await expect(kernel.unload('stuck')).rejects.toMatchObject({ errno: 'EBUSY' });
  await expect(kernel.unload('absent')).rejects.toMatchObject({ errno: 'ENOENT' });
  await kernel.unload('stuck', { force: true });
  expect(await image.loaded()).toEqual(['bridge', 'stp', 'llc']);
});

test('an unloaded module takes its exports and its holds with it', async () => {
  const image = await makeImage();
  const kernel = fakeKernel({ tree: image.open() });
  const load = (file: string) => kernel.load({ path: join(image.directory, 'kernel/net', file) });
  await load('llc.ko.xz');
  await load('stp.ko.zst');
  await kernel.unload('stp');
  expect(await kernel.query('llc')).toMatchObject({ useCount: 0, holders: [] });
  await kernel.unload('llc');
  await expect(load('stp.ko.zst')).rejects.toMatchObject({ errno: 'ENOENT' });
});

describe('a batch', () => {
  async function setUp() {
    const image = await makeImage();
    const kernel = fakeKernel({ tree: image.open(), stateFile: image.stateFile, runCommands: true });
    const load = (file: string, on = kernel) => on.load({ path: join(image.directory, 'kernel/net', file) });
    return { image, kernel, load };
  }

  test('saves its changes when it ends, even with an error, and leaves no lock', async () => {
    const { image, kernel, load } = await setUp();
    const batch = inBatch(kernel, async () => {
      await load('llc.ko.xz');
      await load('stp.ko.zst');
      throw new Error('stop');
    });
    await expect(batch).rejects.toThrow('stop');
    expect(await image.loaded()).toEqual(['stp', 'llc']);
    expect(readdirSync(dirname(image.stateFile))).toEqual(['kernel.json']);
  });

  test('saves before a command runs, and sees what the command changed', async () => {
    const { image, kernel, load } = await setUp();
    await inBatch(kernel, async () => {
      await load('llc.ko.xz');
      expect(await kernel.runCommand(`${KMOD.join(' ')} modprobe --first-time stp`, image.env)).toBe(0);
      await load('bridge.ko.xz');
    });
    expect(await image.loaded()).toEqual(['bridge', 'stp', 'llc']);
  });

  test('makes another user of the file wait, so that only one of them loads a module', async () => {
    const { image, kernel, load } = await setUp();
    let rival: Promise<unknown>;
    await inBatch(kernel, async () => {
      await load('dummy.ko');
      rival = load('dummy.ko', image.kernel()).catch(({ errno }) => errno);
      await load('tun.ko.gz');
    });
    expect(await rival).toBe('EEXIST');
    expect(await image.loaded()).toEqual(['tun', 'dummy']);
  });
});

test('an edit of the state file is seen at once, even if its size stays the same', async () => {
  const image = await makeImage();
  const kernel = image.kernel();
  await kernel.load({ path: join(image.directory, 'kernel/net/dummy.ko') });
  writeFileSync(image.stateFile, readFileSync(image.stateFile, 'utf8').replace('"pins": 0', '"pins": 1'));
  await expect(kernel.unload('dummy')).rejects.toMatchObject({ errno: 'EAGAIN' });
});

test('racing commands lose no update', async () => {
  const names = Array.from({ length: 12 }, (_, at) => `m${at}`);
  const modules = Object.fromEntries(names.map((name) => [`kernel/${name}.ko`, { imports: ['llc_open'] }]));
  const image = await makeImage(withDemo({ modules }));
  expect(await Promise.all(names.map((name) => image.run(`modprobe ${name}`)))).toEqual(names.map(() => ok()));
  expect((await image.loaded()).sort()).toEqual(['llc', ...names].sort());
  expect(readdirSync(dirname(image.stateFile))).toEqual(['kernel.json']);
});

test.each([
  ['{', 'it is not JSON'],
  ['[]', 'it has no version'],
  ['{"version":2}', 'its format is version 2'],
  ['{"version":1,"modules":[{"name":3}]}', 'state.modules[0].name is not a string'],
])('the state file %s is refused, and left as it is', async (content, cause) => {
  const image = await makeImage();
  writeFileSync(image.stateFile, content);
  for (const command of ['lsmod', 'modprobe dummy', 'rmmod dummy']) {
    const { status, stderr } = await image.run(command);
    expect([status, stderr.split('\n').length, stderr.includes(image.stateFile), stderr.includes(cause)]).toEqual([
      1,
      2,
      true,
      true,
    ]);
  }
  expect(readFileSync(image.stateFile, 'utf8')).toBe(content);
});

test('a state file of version 1 keeps opening', async () => {
  const kernel = fakeKernel({ stateFile: join(import.meta.dirname, '../../../fixtures/fake-kernel-1.json') });
  expect((await kernel.list()).map(({ name, useCount }) => `${name} ${useCount}`)).toEqual([
    'dummy 0',
    'bridge 0',
    'stp 1',
    'llc 2',
  ]);
  expect(await kernel.parameters('dummy')).toEqual({ numdummies: '2' });
});

test('plain `fake` lasts one command, and an unknown backend is refused', async () => {
  const image = await makeImage();
  const env = { KMOD_BACKEND: 'fake' };
  expect(await image.run('modprobe --first-time dummy', { env })).toEqual(ok());
  expect(await image.run('modprobe --first-time dummy', { env })).toEqual(ok());
  const message = "lsmod: ERROR: KMOD_BACKEND is 'fak', not linux, fake or fake:FILE\n";
  expect(await image.run('lsmod', { env: { KMOD_BACKEND: 'fak' } })).toEqual(failed(message));
});
