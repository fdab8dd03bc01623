// A Debian 13 system with our tools in kmod's place builds an initramfs, and that boots.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { prebuiltFile } from '../../../src/native/index.js';
import { type DebianRoot, labRoot, PROJECT_INSIDE } from '../../support/debian-root.js';
import { ok } from '../../support/image.js';
import { dracut, MKINITRAMFS } from './builders.js';
import { boot, makeDisk } from './machine.js';
import { readTrace } from './trace.js';

const KMOD = `${PROJECT_INSIDE}/bin/kmod.cjs`;
const LIST_TOOLS = 'find /usr/sbin -mindepth 1 -printf "%p %y %l %s %m\\n" | sort';
const BY_MODPROBE = expect.stringMatching(/^(\/usr)?\/sbin\/modprobe$/);

/** The modules that each type of network link needs. Several types share a dependency. */
const MODULES_OF_TYPE = {
  bridge: ['bridge', 'stp', 'llc'],
  vlan: ['8021q', 'garp', 'mrp', 'stp', 'llc'],
  vxlan: ['vxlan', 'udp_tunnel', 'ip6_udp_tunnel'],
  geneve: ['geneve', 'udp_tunnel', 'ip6_udp_tunnel'],
  ipip: ['ipip', 'ip_tunnel', 'tunnel4'],
  sit: ['sit', 'ip_tunnel', 'tunnel4'],
  macvlan: ['macvlan'],
  macvtap: ['macvtap', 'macvlan', 'tap'],
  ipvlan: ['ipvlan'],
  missing: [],
};
const BURST_MODULES = [...new Set(Object.values(MODULES_OF_TYPE).flat())];
/** Fifty is the most that Linux runs at once. */
const BURST = Array.from({ length: 5 }, () => Object.keys(MODULES_OF_TYPE)).flat();

let disk: string;
beforeAll(async () => {
  disk = await makeDisk(BURST);
});

const NO_PROC = 'umount /proc';

describe.each([
  { name: 'mkinitramfs', builder: MKINITRAMFS, beforeInstall: '', beforeBuild: '' },
  { name: 'mkinitramfs, with no /proc', builder: MKINITRAMFS, beforeInstall: NO_PROC, beforeBuild: NO_PROC },
  { name: 'dracut with systemd', builder: dracut(), beforeInstall: '', beforeBuild: '' },
  // dracut itself needs /proc, for /dev/fd.
  {
    name: 'dracut with its own init, after an install with no /proc',
    builder: dracut('--omit systemd'),
    beforeInstall: NO_PROC,
    beforeBuild: '',
  },
])('$name', ({ builder, beforeInstall, beforeBuild }) => {
  let root: DebianRoot, originalTools: string, report: Record<string, string>;

  beforeAll(async () => {
    root = labRoot('boot');
    originalTools = await root.mustRun(LIST_TOOLS);
    expect(await root.run(`${beforeInstall}\n${KMOD} links --force /usr/sbin; depmod ${root.release}`)).toEqual(ok());
    await root.mustRun(`${beforeBuild}\n${builder.build(root.release, ['squashfs', 'veth', ...BURST_MODULES])}`);
    report = await boot(root.written('/initrd'), disk);
  });

  test('the image has our executable as its modprobe, and no Node', async () => {
    const executable = createHash('sha256').update(readFileSync(prebuiltFile('kmod')));
    expect(report.modprobe).toBe(`${executable.digest('hex')}  /sbin/modprobe\n`);
    const files = (await root.mustRun(builder.list)).split('\n');
    expect(files).toContain('usr/sbin/modprobe');
    expect(files.filter((file) => /(^|\/)node$|kmod-ts|\.cjs$/.test(file))).toEqual([]);
  });

  test("it loads the boot list's module with its parameter", () => {
    expect(readTrace(report['boot-trace']).loaders.dummy).toEqual([BY_MODPROBE]);
    expect(report.interfaces.match(/^dummy.*/gm)).toEqual(['dummy0', 'dummy1', 'dummy2']);
  });

  test("it loads the disk's driver and file system, and the disk's init starts", () => {
    const { loaders } = readTrace(report['boot-trace']);
    expect(loaders).toMatchObject({ virtio_blk: [BY_MODPROBE], squashfs: [BY_MODPROBE] });
    expect(report.mounts).toMatch(/^\/dev\/vda \/(sys)?root squashfs /m);
    expect(report.init).toBe('process 1\n');
  });

  test("it answers the kernel's request for veth", () => {
    const { loaders, requests } = readTrace(report['boot-trace']);
    expect(requests).toContainEqual({ name: 'rtnl-link-veth', status: 0 });
    expect(loaders.veth).toEqual([BY_MODPROBE]);
    expect(report.interfaces.match(/^veth.*/gm)).toEqual(['veth0', 'veth1']);
  });

  test('it answers fifty simultaneous requests from the kernel', () => {
    expect(report.waiting).toBe('50\n');
    const { loaders, requests } = readTrace(report['burst-trace']);
    // The kernel gets a wait status, which has the exit status in its second byte.
    const expected = BURST.map((type) => `rtnl-link-${type} ${type === 'missing' ? 1 << 8 : 0}`);
    // udev looks at the new interfaces, and may cause requests of other kinds.
    const forLinks = requests.filter(({ name }) => name.startsWith('rtnl-link-'));
    expect(forLinks.map(({ name, status }) => `${name} ${status}`).sort()).toEqual(expected.sort());
    expect(Object.keys(loaders).sort()).toEqual(BURST_MODULES.toSorted());
    for (const program of Object.values(loaders).flat()) expect(program).toEqual(BY_MODPROBE);
    expect(report.modules.match(/^\w+(?= .* Live )/gm)).toEqual(expect.arrayContaining(BURST_MODULES));
  });

  test('--remove then restores kmod', async () => {
    expect(await root.run(`${beforeInstall}\n${KMOD} links --remove /usr/sbin`)).toEqual(ok());
    expect(await root.mustRun(LIST_TOOLS)).toBe(originalTools);
    expect(await root.mustRun('modprobe --version')).toMatch(/^kmod version [\d.]+\n[^\n]+\n$/);
  });
});
