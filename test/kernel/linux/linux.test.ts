// The Linux backend on an image, where it only reads. test/system/qemu has the real loads.
import { expect, test } from 'vitest';
import { inspectLoaded, linuxKernel } from '../../../src/index.js';
import { imageWithConfig, ok } from '../../support/image.js';

const env = { KMOD_BACKEND: undefined };
const captured = () =>
  imageWithConfig('install tun /bin/true', {
    files: {
      'proc/modules': 'left 8192 1 stp,[permanent], Unloading 0x0\nstp 100 0 - Live 0x0\nllc 100 1 stp, Live 0x0 (E)\n',
      'sys/module/stp/initstate': 'live\n',
      'sys/module/stp/refcnt': '0\n',
      'sys/module/stp/coresize': '12288\n',
      'sys/module/stp/parameters/delay': '15\n',
    },
  });

test('lsmod prefers sysfs, and uses what /proc/modules said of a module that has left it', async () => {
  expect(await (await captured()).run('lsmod', { env })).toEqual(
    ok(`Module                  Size  Used by
left                    8192  1 stp
stp                    12288  0
llc                      100  1 stp
`),
  );
});

test('the library tells all about a loaded module', async () => {
  const kernel = linuxKernel({ root: (await captured()).root });
  expect(await inspectLoaded(kernel, 'stp')).toEqual({
    name: 'stp',
    size: 12288,
    state: 'live',
    useCount: 0,
    holders: [],
    dependencies: ['left', 'llc'],
    parameters: { delay: '15' },
  });
  expect(await inspectLoaded(kernel, 'absent')).toBeUndefined();
});

test.each(['modprobe dummy', 'modprobe tun', 'modprobe -r stp', 'rmmod stp'])(
  'under KMOD_ROOT, %s is refused',
  async (command) => {
    const { status, stderr } = await (await captured()).run(command, { env });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^.*while KMOD_ROOT names an image; try KMOD_BACKEND=fake:FILE\n$/),
    ]);
  },
);
