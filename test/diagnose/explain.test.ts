import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { xz } from '../../fixtures/compress.js';
import { writeImage } from '../../fixtures/image.js';
import { buildModule, RELEASE } from '../../fixtures/module.js';
import { appendSignature, makeSigner, signModule } from '../../fixtures/sign.js';
import { explain, openTree } from '../../src/index.js';
import { type Image, imageWithConfig, makeImage, ok } from '../support/image.js';

/** The verdict, and each finding on a line, with paths cut short. */
async function ask(image: Image, name: string, options = {}) {
  const { verdict, errno, findings } = await explain(image.open(), name, { kernel: image.kernel(), ...options });
  const lines = findings.map(
    ({ severity, code, file, line, message, remedy }) => `${severity} ${code} ${file}:${line} ${message} / ${remedy}`,
  );
  return [
    errno ? `${verdict} ${errno}` : verdict,
    ...lines.map((text) => text.replaceAll(image.directory, '@').replaceAll(image.root, '')),
  ];
}

const like = (...patterns: (string | RegExp)[]) =>
  patterns.map((pattern) => (typeof pattern === 'string' ? pattern : expect.stringMatching(pattern)));

describe('not found', () => {
  test('a typo', async () =>
    expect(await ask(await makeImage(), 'birdge')).toEqual(like('fails', /^error not-found .*Did you mean bridge\?/)));

  test('a file that is not indexed', async () => {
    const image = await makeImage();
    image.write(`lib/modules/${RELEASE}/extra/new-one.ko`, buildModule('new_one'));
    expect(await ask(image, 'new-one')).toEqual(
      like('fails', /^error not-indexed @\/extra\/new-one.ko.*Run: depmod 6.12.0-demo/),
    );
  });

  test('present only for another kernel', async () => {
    const image = await makeImage();
    writeImage(image.root, { release: '5.0', modules: { 'old.ko': {} } });
    expect(await ask(image, 'old')).toEqual(
      like('fails', /^error other-kernel .*installed for 5.0, but not for 6.12.0-demo/),
    );
  });

  test('no tree for the kernel', async () => {
    const { findings } = await explain(openTree({ root: (await makeImage()).root, release: '7.0' }), 'dummy');
    expect(findings).toMatchObject([{ code: 'no-tree', remedy: expect.stringContaining('installed for 6.12.0-demo') }]);
  });

  test('a file that has gone', async () => {
    const image = await makeImage();
    rmSync(join(image.directory, 'kernel/net/dummy.ko'));
    expect(await ask(image, 'dummy')).toEqual(
      like('fails', /^error file-unreadable @\/kernel\/net\/dummy.ko.*No such file/),
    );
  });
});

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
  ['softdep tun pre: vendor', {}, 'tun', ['loads', /^warning wrong-layout .*softdep of tun/]],
  [
    '',
    { 'proc/cmdline': 'module.sig_enforce=1' },
    'tun',
    ['fails EKEYREJECTED', /^error unsigned .*signature enforcement is on \(\/proc\/cmdline\)/],
  ],
  [
    '',
    { [`boot/config-${RELEASE}`]: 'CONFIG_MODULE_SIG_FORCE=y\n' },
    'tun',
    ['fails EKEYREJECTED', /^error unsigned .*boot\/config/],
  ],
  [
    '',
    { 'sys/kernel/security/lockdown': 'none [integrity]' },
    'tun',
    ['fails EPERM', /^error unsigned .*lockdown is on/],
  ],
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
  ['', {}, 'radio', ['loads', /^warning missing-firmware .*radio\/main.bin/]],
  ['', { 'usr/lib/firmware/updates/radio/main.bin.zst': '' }, 'radio', ['loads']],
  [
    '',
    { '@/updates/tun.ko': buildModule('tun') },
    'tun',
    ['loads', /^note same-named-file @\/updates\/tun.ko.* wins over @\/kernel\/net\/tun.ko.gz/],
  ],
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

test('options for a module that is already loaded', async () => {
  const image = await imageWithConfig('options dummy numdummies=1');
  await image.run('modprobe dummy');
  expect(await ask(image, 'dummy')).toEqual(['already-loaded']);
  expect(await ask(image, 'dummy', { parameters: ['numdummies=5'] })).toEqual(
    like('already-loaded', /^warning option-already-loaded .*\(it is 1\)/),
  );
});

describe('a file', () => {
  const symvers =
    '0x0\tgpl\tvmlinux\tEXPORT_SYMBOL_GPL\t\n0x0\tspaced\tvmlinux\tEXPORT_SYMBOL\tDMA_BUF\n0x5\tversioned\tvmlinux\tEXPORT_SYMBOL\t\n';

  test.each([
    [{ machine: 183 }, 'fails ENOEXEC', /^error wrong-machine .*AArch64 \(64-bit\), and the kernel for x86-64/],
    [{ layoutCrc: 1 }, 'fails ENOEXEC', /^error wrong-layout .*0x00000001, not 0x/],
    [
      { fields: { vermagic: '6.1 PREEMPT' } },
      'fails ENOEXEC',
      /^error wrong-vermagic .*\nmodule: 6.1 PREEMPT\nkernel: 6.12.0-demo SMP/,
    ],
    [
      { imports: ['versioned'] },
      'fails EINVAL',
      /^error symbol-version .*versioned than the kernel has .*not 0x00000005/,
    ],
    [{ imports: [{ name: 'llc_open', crc: 1 }] }, 'fails EINVAL', /^error symbol-version .*llc_open than llc has/],
    [{ imports: ['stp_register'] }, 'fails ENOENT', /^error unknown-symbol .*stp_register from stp.*modprobe stp/],
    [{ imports: ['one', 'two'] }, 'fails ENOENT', /^error unknown-symbol .*one and two, which neither/],
    [{ imports: ['spaced'] }, 'fails EINVAL', /^error missing-namespace .*DMA_BUF/],
    [{ imports: ['gpl'], fields: { license: 'Mine' } }, 'fails ENOENT', /^error gpl-only-symbol .*'Mine'.*use gpl/],
    [{ exports: ['versioned'] }, 'fails ENOEXEC', /^error duplicate-export .*as the kernel already does/],
    [Buffer.from('junk'), 'fails ENOEXEC', /^error not-a-module .*not an ELF file/],
    [appendSignature(buildModule('m'), Buffer.from('junk')), 'fails EBADMSG', /^error signature-damaged/],
    [xz(buildModule('m'), 'crc64'), 'loads', /^note kernel-cannot-decode .*--check=crc32/],
  ])('case %#', async (module, ...expected) => {
    const image = await imageWithConfig('', {
      modules: { 'kernel/net/llc.ko.xz': { exports: ['llc_open'] } },
      files: { '@/Module.symvers': symvers },
    });
    expect(await image.run('modprobe llc')).toEqual(ok());
    expect(await ask(image, image.write('m.ko', Buffer.isBuffer(module) ? module : buildModule('m', module)))).toEqual(
      like(...expected),
    );
  });

  test('that another of its name wins over, or is loaded', async () => {
    const image = await makeImage();
    const path = image.write('tun.ko', buildModule('tun'));
    expect(await ask(image, path)).toEqual(
      like('loads', /^warning same-named-file .*modprobe tun loads @\/kernel\/net\/tun.ko.gz, not this/),
    );
    await image.run('modprobe tun');
    expect(await ask(image, path)).toEqual(like('fails EEXIST', /^error already-loaded/, /same-named-file/));
  });
});

describe('signatures', () => {
  const [distribution, own] = [makeSigner('Distribution', 1), makeSigner('Mine', 2)];
  const MODULE = buildModule('m', { fields: { description: 'before' } });
  const altered = (bytes: Buffer) => Buffer.from(bytes.toString('latin1').replace('before', 'behind'), 'latin1');

  test.each([
    ['unsigned', MODULE, undefined, '', ['loads', /^note unsigned .*taints/]],
    ['the usual signer', signModule(MODULE, distribution), undefined, 'module.sig_enforce=1', ['loads']],
    [
      'another signer',
      signModule(MODULE, own),
      undefined,
      '',
      ['loads', /^note signer-differs .*'Mine'.*'Distribution'/],
    ],
    [
      'another signer, enforced',
      signModule(MODULE, own),
      undefined,
      'lockdown=integrity',
      ['unknown', /^warning signer-differs .*refuses/],
    ],
    ['verified', signModule(MODULE, distribution, 'sha512'), distribution, '', ['loads', /^note signature-verified/]],
    [
      'altered',
      altered(signModule(MODULE, distribution)),
      distribution,
      '',
      ['fails EKEYREJECTED', /^error signature-altered/],
    ],
    [
      'the wrong certificate',
      signModule(MODULE, distribution),
      own,
      '',
      ['loads', /^warning signer-differs .*than the certificate's/],
    ],
    [
      'an unknown scheme',
      signModule(MODULE, distribution, 'sm3', '1.2.156.10197.1.501'),
      distribution,
      '',
      ['loads', /^warning signature-unverifiable .*sm3/],
    ],
  ])('%s', async (_, module, signer, commandLine, expected) => {
    const image = await makeImage({
      modules: { 'kernel/a.ko': signModule(buildModule('a'), distribution) },
      files: { 'proc/cmdline': commandLine },
    });
    const certificate = signer && image.write('certificate.der', signer.certificate);
    expect(await ask(image, image.write('m.ko', module), { certificate })).toEqual(like(...expected));
  });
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
