// Each rule of the loader, for the fake kernel and for explain. test/system/qemu compares them with real kernels.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildModule, type ModuleDescription, RELEASE } from '../../../fixtures/module.js';
import { appendSignature } from '../../../fixtures/sign.js';
import { fakeKernel, type LoadRequest } from '../../../src/index.js';
import { ask, like } from '../../support/explain.js';
import { makeImage } from '../../support/image.js';

interface System {
  release?: string;
  /** The tree's modules. They are loaded, in this order. */
  loaded?: Record<string, ModuleDescription>;
  files?: Record<string, string>;
  options?: string;
}

async function setUp(
  module: ModuleDescription | Buffer,
  { release = RELEASE, loaded = { a: {} }, files }: System,
  name = 'm',
) {
  const modules = Object.fromEntries(Object.entries(loaded).map(([own, value]) => [`kernel/${own}.ko`, value]));
  const image = await makeImage({ release, modules, files });
  for (const path of Object.keys(modules)) {
    await fakeKernel({ stateFile: image.stateFile }).load({ path: join(image.directory, path) });
  }
  const path = image.write(`${name}.ko`, Buffer.isBuffer(module) ? module : buildModule(name, module, release));
  const load = (request: Partial<LoadRequest>) =>
    image
      .kernel()
      .load({ path, ...request })
      .then(
        () => undefined,
        ({ errno }) => errno,
      );
  return { image, path, load };
}

/** `expected` is explain's answer. The fake kernel must give the same errno. */
async function expectAnswer(
  module: ModuleDescription | Buffer,
  system: System,
  expected: (string | RegExp)[],
  name?: string,
) {
  const { image, path, load } = await setUp(module, system, name);
  const { options } = system;
  expect(await ask(image, path, { parameters: options?.split(' ') })).toEqual(like(...expected));
  expect(await load({ options })).toBe((expected[0] as string).split(' ')[1]);
}

const PROPRIETARY = { fields: { license: 'Proprietary' } };
const config = (...lines: string[]) => ({ '@/config': `${lines.join('\n')}\n` });

describe.each([false, true])('licences (GPL-only exports in __kflagstab: %s)', (exportFlags) => {
  const loaded = {
    open: { exportFlags, exports: ['plain', { name: 'gpl', gplOnly: true }] },
    closed: { ...PROPRIETARY, exportFlags, exports: ['secret'] },
    heir: { exportFlags, imports: ['secret'], exports: ['inherited'] },
  };

  test.each([
    [{ ...PROPRIETARY, imports: ['plain', 'secret'] }, ['loads']],
    [{ ...PROPRIETARY, imports: ['gpl'] }, ['fails ENOENT', /gpl-only-symbol .*its licence is 'Proprietary'/]],
    [{ ...PROPRIETARY, imports: [{ name: 'gpl', weak: true }] }, ['loads']],
    [
      { imports: ['gpl', 'secret'] },
      ['fails ENOENT', /gpl-only-symbol .*may not use secret of the proprietary closed/],
    ],
    [{ imports: ['secret', 'gpl'] }, ['fails ENOENT', /gpl-only-symbol .*because it uses symbols of closed/]],
    [{ imports: ['gpl', { name: 'secret', weak: true }] }, ['loads']],
    [{ imports: ['gpl', 'inherited'] }, ['fails ENOENT', /gpl-only-symbol .*of the proprietary heir/]],
  ])('%j', (module, expected) => expectAnswer(module, { loaded }, expected));
});

describe('namespaces', () => {
  const exports = [
    { name: 'reserved', namespace: 'module:kvm-amd,snd*' },
    { name: 'spaced', namespace: 'NS' },
  ];
  const system = { release: '7.3.0', loaded: { a: { exports } } };
  const refused = ['fails EINVAL', /^error reserved-symbol .*which a exports only to kvm-amd and snd\*/];

  test.each([
    ['kvm_amd', ['loads']],
    ['snd', ['loads']],
    ['snd_pcm', ['loads']],
    ['kvm', refused],
    ['kvm_amd2', refused],
  ])('%s uses a symbol of a module: namespace', (name, expected) =>
    expectAnswer({ imports: ['reserved'] }, system, expected, name),
  );

  test.each([
    ['7.3.0', ['fails EPERM', /^error reserved-symbol .*forbids importing/]],
    ['6.12.0', ['loads']],
  ])('importing one on Linux %s', (release, expected) =>
    expectAnswer({ fields: { import_ns: 'module:m' } }, { release }, expected),
  );

  test('a kernel may be built to allow a missing import', () => {
    const files = config('CONFIG_MODULE_ALLOW_MISSING_NAMESPACE_IMPORTS=y');
    return expectAnswer({ imports: ['spaced'] }, { ...system, files }, ['loads']);
  });
});

describe('builds', () => {
  const builtFor = (release: string, more: ModuleDescription = {}) => buildModule('m', more, release);
  const NO_CRCS = { versions: 'none' } as const;
  const noTree = { release: '5.16.0', loaded: {} };
  const noForcing = { files: config('# CONFIG_MODULE_FORCE_LOAD is not set') };
  const otherRelease = ['fails ENOEXEC', /^error wrong-vermagic .*built for 5.10.0, and the kernel is 5.16.0/];

  test.each<[string, ModuleDescription | Buffer, System, (string | RegExp)[]]>([
    ['another release without CRCs, and no tree', builtFor('5.10.0', NO_CRCS), noTree, otherRelease],
    ['this release without CRCs, and no tree', NO_CRCS, noTree, ['loads']],
    ['another release with CRCs, and no tree', builtFor('5.10.0'), noTree, ['unknown', /^warning build-unverified/]],
    [
      'another release with CRCs that the kernel does not use',
      builtFor('5.10.0'),
      { ...noTree, files: config('# CONFIG_MODVERSIONS is not set') },
      otherRelease,
    ],
    [
      'another release, in a tree with only a stray module of that release',
      builtFor('5.10.0', NO_CRCS),
      { ...noTree, loaded: { stray: { ...NO_CRCS, fields: { intree: null, vermagic: '5.10.0 SMP mod_unload ' } } } },
      otherRelease,
    ],
    [
      'another release with only extended CRCs',
      builtFor('6.12.9', { versions: 'extended' }),
      {},
      ['fails ENOEXEC', /^error wrong-vermagic/],
    ],
    [
      'another size of struct module under this release',
      { ...NO_CRCS, layoutSize: 320 },
      { loaded: { a: NO_CRCS } },
      [
        'fails ENOEXEC',
        /this release, but with headers that do not match.*320 bytes, not 256 \/ Reinstall the headers/,
      ],
    ],
    [
      'another size, with CRCs on one side only',
      builtFor('6.1.0', { layoutSize: 320 }),
      { loaded: { a: NO_CRCS } },
      ['fails ENOEXEC', /another kernel, 6.1.0: struct module has 320 bytes, not 256 \/ Rebuild/, /wrong-vermagic/],
    ],
    [
      'another size, which is checked before the blacklist',
      { layoutSize: 320 },
      { files: { 'proc/cmdline': 'module_blacklist=m' } },
      ['fails ENOEXEC', /wrong-layout/, /blocked-by-kernel/],
    ],
    ['no vermagic', { fields: { vermagic: null } }, {}, ['loads']],
    ['no vermagic, and no forcing', { fields: { vermagic: null } }, noForcing, ['fails ENOEXEC', /FORCE_LOAD/]],
    [
      'a program',
      Buffer.concat([buildModule('m').subarray(0, 16), Buffer.of(2), buildModule('m').subarray(17)]),
      {},
      ['fails ENOEXEC', /not-a-module .*a program or a library/],
    ],
    [
      'a stripped file',
      Buffer.from(
        buildModule('m')
          .toString('latin1')
          .replace('\x02\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0', '\x01'.padEnd(20, '\0')),
        'latin1',
      ),
      {},
      ['fails ENOEXEC', /not-a-module .*stripped/],
    ],
    [
      'an object file',
      Buffer.from(buildModule('m').toString('latin1').replace('this_module', 'that_module'), 'latin1'),
      {},
      ['fails ENOEXEC', /not-a-module .*not linked/],
    ],
  ])('%s', (_, module, system, expected) => expectAnswer(module, system, expected));

  test('a kernel that is built without forcing refuses it', async () => {
    const { load } = await setUp({}, noForcing);
    expect([await load({ forceVermagic: true }), await load({ forceModversion: true })]).toEqual([
      'ENOEXEC',
      'ENOEXEC',
    ]);
  });
});

describe('policies', () => {
  const garbled = appendSignature(buildModule('m'), Buffer.from('junk'));
  const oldKind = appendSignature(buildModule('m'), Buffer.alloc(64, 1), [1, 4, 1, 8, 8]);
  const enforced = { 'proc/cmdline': 'module.sig_enforce=1' };

  test.each<[string, Buffer, System['files'], (string | RegExp)[]]>([
    [
      'a kernel that ignores signatures',
      garbled,
      { ...enforced, ...config('# CONFIG_MODULE_SIG is not set') },
      ['loads'],
    ],
    ['a signature of an old kind', oldKind, enforced, ['fails EKEYREJECTED', /no signature that the kernel accepts/]],
    [
      'modules_disabled',
      buildModule('m'),
      { 'proc/sys/kernel/modules_disabled': '1' },
      ['fails EPERM', /blocked-by-kernel/],
    ],
    ['nomodule', buildModule('m'), { 'proc/cmdline': 'nomodule' }, ['fails EPERM', /blocked-by-kernel/]],
  ])('%s', (_, module, files, expected) => expectAnswer(module, { files }, expected));

  test('lockdown forbids only the parameters that configure hardware', async () => {
    const module = { parameters: { io: { type: 'int', hardware: true }, debug: 'int' } };
    const files = { 'proc/cmdline': 'lockdown=integrity', ...config('# CONFIG_MODULE_SIG is not set') };
    await expectAnswer(module, { files, options: 'debug=1' }, ['loads']);
    await expectAnswer(module, { files, options: 'io=1' }, ['fails EPERM', /blocked-by-kernel .*io=1 .*lockdown/]);
    await expectAnswer(module, { options: 'io=1' }, ['loads']);
  });
});

describe('parameters', () => {
  const parameters = {
    b: 'bool',
    'mmcblk.minors': { type: 'int', describedName: 'minors' },
    mode: { type: 'own', describedType: 'bool' },
    flag: 'own flag',
    label: 'string of 4',
    list: 'array of 2 byte',
  };
  const bad = (errno: string, remedy: string) => [
    `fails ${errno}`,
    new RegExp(`^error bad-parameter-value .*${remedy}`),
  ];
  const unknown = ['unknown', /^note value-unverified/];

  test.each([
    ['6.12.0', 'mode=auto', unknown],
    ['6.12.0', 'mode', bad('EINVAL', 'a value')],
    ['6.12.0', 'flag', unknown],
    ['6.12.0', 'mmcblk.minors=16 dyndbg m.dyndbg=+p async_probe', ['loads']],
    ['6.12.0', 'minors=x', ['loads', /^warning unknown-parameter .*Did you mean mmcblk.minors\?/]],
    ['6.12.0', 'label=abc list=1,2', ['loads']],
    ['6.12.0', 'label=abcd', bad('ENOSPC', 'at most 3 bytes')],
    ['6.12.0', 'label=\u00e9\u00e9', bad('ENOSPC', 'at most 3 bytes')],
    ['6.12.0', 'list=1,2,3', bad('EINVAL', 'at most 2 comma')],
    ['6.12.0', 'list=1,256,3', bad('ERANGE', '0 to 255')],
    ['6.12.0', 'b=on b=1', ['loads']],
    ['5.18.0', 'b=true', bad('EINVAL', 'Y or N')],
    ['5.19.0', 'b=true', ['loads']],
    ['5.14.0-503.el9.x86_64', 'b=true', unknown],
    ['6.15.0', 'b=disable', bad('EINVAL', 'Y or N')],
    ['7.0.0', 'b=disable', ['loads']],
  ])('on Linux %s, %s', (release, options, expected) => expectAnswer({ parameters }, { release, options }, expected));
});
