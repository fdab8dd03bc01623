import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { zstd } from '../../../fixtures/compress.js';
import { buildModule } from '../../../fixtures/module.js';
import { appendSignature, makeSigner, signModule } from '../../../fixtures/sign.js';
import { failed, makeImage, ok, withDemo } from '../../support/image.js';

const odd = {
  fields: { author: ['Andr\xe9', 'B'], description: 'Odd' },
  parameters: { typed: 'bool', both: 'int: Help' },
};
const image = await makeImage(
  withDemo({ modules: { 'odd.ko': odd, 'piped.ko.zst': zstd(buildModule('piped'), { sized: false }) } }),
);

test('lists a module, its bytes passing through, and a built-in', async () => {
  expect(await image.run('modinfo odd fs-ext4', { encoding: 'latin1' })).toEqual(
    ok(`filename:       @/odd.ko
license:        GPL
intree:         Y
name:           odd
vermagic:       6.12.0-demo SMP mod_unload modversions\x20
author:         Andr\xe9
author:         B
description:    Odd
parm:           both:Help (int)
parm:           typed:bool
name:           ext4
filename:       (builtin)
description:    A built-in file system
license:        GPL
alias:          fs-ext4
`),
  );
});

test.each([
  [['-F', 'LICENSE', 'odd'], 'GPL\n'],
  [['-p', 'odd'], 'both:Help (int)\ntyped: (bool)\n'],
  [['-a', '-d', '-0', 'odd'], 'Odd\0'],
  [['-n', 'rtnl-link-bridge', 'ext4'], '@/kernel/net/bridge.ko.xz\n(builtin)\n'],
  [['-F', 'name', 'piped'], 'piped\n'],
  [['-f', '%n: %d (%l) 100%% %{nosuch}', 'odd'], '@/odd.ko: Odd (GPL) 100% \n'],
  [['-f', '%{name}\\n  %{parm}\\nend\\n', 'odd', 'tun'], 'odd\n  both:Help (int)\n  typed: (bool)\nend\ntun\nend\n'],
  [['-f', '%{alias}', 'tun'], 'devname:net/tun,char-major-10-200\n'],
])('modinfo %j', async (args, stdout) => expect(await image.run(['modinfo', ...args])).toEqual(ok(stdout)));

test('modprobe.d is not read, and a file wins over a built-in of its name', async () => {
  const other = await makeImage({
    modules: { 'both.ko': {} },
    builtin: { both: { license: 'Other' } },
    files: { 'etc/modprobe.d/a.conf': 'alias x both\nnonsense' },
  });
  expect(await other.run('modinfo -l x both')).toEqual(failed('modinfo: ERROR: Module x not found.\n', 'GPL\n'));
});

test('goes on past what it cannot find', async () => {
  expect(await image.run('modinfo -F name nosuch tun')).toEqual(
    failed('modinfo: ERROR: Module nosuch not found.\n', 'tun\n'),
  );
  expect(await image.run('modinfo -m fs-ext4')).toEqual(failed('modinfo: ERROR: Module name fs-ext4 not found.\n'));
});

test('a signature is wrapped at twenty bytes', async () => {
  const path = image.write('signed.ko', signModule(buildModule('signed'), makeSigner('Key', 1)));
  expect((await image.run(['modinfo', path])).stdout).toMatch(
    /sig_id: {9}PKCS#7\nsigner: {9}Key\nsig_key: {8}12:01\nsig_hashalgo: {3}sha256\nsignature: {6}(\w\w:){20}\n\t\t\w\w:/,
  );
});

test('damaged files and FIFOs each get one line', async () => {
  const table = buildModule('table').fill(0xff, 60, 62);
  const field = 'e_shnum puts sections past the end of the file';
  expect(await image.run(['modinfo', '-d', image.write('table.ko', table)])).toEqual(
    failed(`modinfo: ERROR: could not get modinfo from 'table': /table.ko: ${field}\n`),
  );
  const badlySigned = image.write('s.ko', appendSignature(buildModule('s'), Buffer.of(0x30, 9)));
  expect(await image.run(['modinfo', '-l', badlySigned])).toEqual(
    ok('GPL\n', 'modinfo: WARNING: /s.ko: the signature is damaged: a value runs past its end\n'),
  );
  const fifo = join(image.root, 'fifo.ko');
  execFileSync('mkfifo', [fifo]);
  expect(await image.run(['modinfo', fifo])).toEqual(failed('modinfo: ERROR: Module /fifo.ko not found.\n'));
  expect(await image.run(['insmod', fifo])).toEqual(
    failed('insmod: ERROR: could not insert module /fifo.ko: it is a FIFO, not a regular file\n'),
  );
  expect((await image.run('modprobe --show-exports /dev/zero')).stderr).toBe(
    'modprobe: FATAL: could not get symbols of /dev/zero: it is a device, not a regular file\n',
  );
});

test("a built-in module's device aliases are shown, though Linux lists them apart from its other fields", async () => {
  const files = { '@/modules.builtin.modinfo': 'a.alias=first\0b.alias=other\0a.alias=pci:v1*\0' };
  const other = await makeImage({ builtin: { a: {}, b: {} }, files });
  expect(await other.run('modinfo -F alias a')).toEqual(ok('first\npci:v1*\n'));
});
