import { describe, expect, test } from 'vitest';
import { xz } from '../../../fixtures/compress.js';
import { buildModule, RELEASE } from '../../../fixtures/module.js';
import { appendSignature } from '../../../fixtures/sign.js';
import { imageWithConfig, makeImage, ok } from '../../support/image.js';
import { ask, like } from '../../support/explain.js';

test.each([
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
  ['', {}, 'radio', ['loads', /^warning missing-firmware .*radio\/main.bin/]],
  ['', { 'usr/lib/firmware/updates/radio/main.bin.zst': '' }, 'radio', ['loads']],
  [
    '',
    { '@/updates/tun.ko': buildModule('tun') },
    'tun',
    ['loads', /^note same-named-file @\/updates\/tun.ko.* and not @\/kernel\/net\/tun.ko.gz/],
  ],
])('with %j and %j, %s', async (config, files, name, expected) => {
  expect(await ask(await imageWithConfig(config, { files }), name)).toEqual(like(...expected));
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
