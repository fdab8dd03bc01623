// The commands that the kernel, initramfs builders, package scripts and audits run, and what they read.
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { buildModule, RELEASE } from '../../fixtures/module.js';
import { failed, imageWithConfig, makeImage, ok, withDemo } from '../support/image.js';
import { kmod, run, scratch } from '../support/run.js';

const image = await imageWithConfig('install dummy /bin/true\nblacklist tun');

test('the kernel: many at once, through a link, with no node on the PATH and no open stdio', async () => {
  const [fresh, links] = [await makeImage(), scratch()];
  expect(await kmod(['links', links])).toEqual(ok());
  const request = (name: string) =>
    run(['/bin/sh', '-c', 'exec "$0" -q -- "$1" <&- >&- 2>&-', join(links, 'modprobe'), name], {
      env: { ...fresh.env, HOME: '/', TERM: 'linux', PATH: '/nowhere' },
    });
  const results = await Promise.all([...Array(49).fill('rtnl-link-bridge'), '-nosuch'].map(request));
  expect(results.map(({ status }) => status)).toEqual([...Array(49).fill(0), 1]);
  expect(await fresh.loaded()).toEqual(['bridge', 'stp', 'llc']);
});

test('make modules_install: unknown symbols only warn', async () => {
  const { root, directory } = await makeImage({
    modules: { 'a.ko': { imports: ['known', 'lost', { name: 'weak', weak: true }], versions: 'none' } },
  });
  const map = writeFile(join(scratch(), 'System.map'), 'ffff r __ksymtab_known\nffff T lost\n');
  const result = await kmod(['depmod', '-ae', '-F', map, '-b', root, '-C', '/dev/null', RELEASE]);
  expect(result).toEqual(ok('', `depmod: WARNING: ${directory}/a.ko needs unknown symbol lost\n`));
});

test('initramfs-tools: insmod lines past missing names, and firmware', async () => {
  const flags = `--all --set-version=${RELEASE} --ignore-install --quiet --show-depends`;
  expect(await image.run(`modprobe ${flags} nosuch dummy ext4 stp`)).toEqual(
    failed(
      '',
      'insmod @/kernel/net/dummy.ko \nbuiltin ext4\ninsmod @/kernel/net/llc.ko.xz \ninsmod @/kernel/net/stp.ko.zst \n',
    ),
  );
  expect(await image.run(`modinfo -k ${RELEASE} -F firmware ${image.directory}/kernel/drivers/radio.ko`)).toEqual(
    ok('radio/main.bin\n'),
  );
});

test('dracut and systemd: static nodes in seven columns, and -abq', async () => {
  const output = join(scratch(), 'tmpfiles.d/static-nodes.conf');
  expect(await image.run(`static-nodes --format=tmpfiles --output=${output}`)).toEqual(ok());
  expect(readFileSync(output, 'utf8')).toBe('d /dev/net 0755 - - -\nc! /dev/net/tun 0600 - - - 10:200\n');
  expect(await image.run('modprobe -abq tun')).toEqual(ok());
  expect(await image.loaded()).toEqual([]);
});

test('mkinitcpio and mkosi: field order with NULs, -qaR, and --modname in the help', async () => {
  const { stdout } = await image.run(`modinfo -b ${image.root} -k ${RELEASE} -0 dummy`);
  expect(stdout.split('\0').map((field) => /^\w*[:=]?/.exec(field)[0])).toEqual([
    'filename:',
    'license=',
    'intree=',
    'name=',
    'vermagic=',
    'description=',
    'alias=',
    'parm:',
    '',
  ]);
  expect(await image.run('modprobe -qaR fs-ext4 nosuch rtnl-link-bridge')).toEqual(failed('', 'ext4\nbridge\n'));
  expect((await image.run('modinfo --help')).stdout).toContain('--modname');
});

test('dkms: depmod leaves its indexes and nothing else', async () => {
  const fresh = await makeImage(withDemo(), { indexed: false });
  const before = readdirSync(fresh.directory);
  expect(await fresh.run(`depmod -a ${RELEASE} -F /dev/null`, { env: { KMOD_CACHE: scratch() } })).toEqual(ok());
  expect(
    readdirSync(fresh.directory)
      .filter((name) => !before.includes(name))
      .join(' ')
      .replaceAll('modules.', ''),
  ).toBe('alias alias.bin builtin.alias.bin builtin.bin dep dep.bin devname softdep symbols symbols.bin weakdep');
});

test('weak-modules: the two warnings, on a tree of links', async () => {
  const base = scratch();
  const tree = join(base, 'lib/modules/2.0');
  mkdirSync(join(tree, 'weak-updates'), { recursive: true });
  symlinkSync(
    writeFile(join(scratch(), 'm.ko'), buildModule('m', { imports: ['changed', 'lost'], layoutCrc: 2 })),
    join(tree, 'weak-updates/m.ko'),
  );
  writeFile(join(tree, 'modules.order'), '');
  const symvers = writeFile(
    join(base, 'symvers'),
    '0x1\tchanged\tvmlinux\tEXPORT_SYMBOL\n0x2\tmodule_layout\tvmlinux\tEXPORT_SYMBOL\n',
  );
  const { status, stderr } = await kmod([
    'depmod',
    '-b',
    base,
    '-C',
    writeFile(join(base, 'conf'), 'search weak-updates\n'),
    '-naeE',
    symvers,
    '2.0',
  ]);
  const module = `depmod: WARNING: ${tree}/weak-updates/m.ko`;
  expect([status, stderr]).toEqual([
    0,
    `${module} disagrees about version of symbol changed\n${module} needs unknown symbol lost\n`,
  ]);
});

test('Ansible and audits: dry runs and the configuration', async () => {
  expect(await image.run('modprobe -r llc -n')).toEqual(ok());
  expect(await image.run('modprobe -n --first-time llc')).toEqual(ok());
  expect(await image.run('modprobe -n -v dummy')).toEqual(ok('install /bin/true \n'));
  expect((await image.run('modprobe --showconfig')).stdout).toMatch(/^blacklist tun\ninstall dummy \/bin\/true\n/);
  expect(await image.loaded()).toEqual([]);
});

test.each(['--version', 'modprobe -V', 'depmod -V'])('kmod %s', async (command) => {
  expect((await image.run(command)).stdout).toMatch(/^kmod version 34\n\+ZSTD .*\nkmod-ts \d+\.\d+\.\d+\n$/);
});
