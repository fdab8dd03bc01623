import { expect, test } from 'vitest';
import { ask, like } from '../../support/explain.js';
import { makeImage, withDemo } from '../../support/image.js';

const SYSFS = 'sys/module/firmware_class/parameters/path';
const CUSTOM = { 'opt/fw/radio/main.bin': '' };
const XZ = { 'lib/firmware/radio/main.bin.xz': '' };
const ZSTD = { 'lib/firmware/radio/main.bin.zst': '' };
const MISSING = /^warning missing-firmware .*not installed: radio\/main.bin/;
const ONLY_XZ = 'CONFIG_FW_LOADER_COMPRESS=y\nCONFIG_FW_LOADER_COMPRESS_XZ=y\n';

test.each<[string, Record<string, string>, RegExp?]>([
  ['the path in sysfs', { ...CUSTOM, [SYSFS]: '/opt/fw\n' }],
  ['the path on the command line', { ...CUSTOM, 'proc/cmdline': 'firmware_class.path=/opt/fw' }],
  ['the path in modprobe.d', { ...CUSTOM, 'etc/modprobe.d/a.conf': 'options firmware_class path=/opt/fw' }],
  ['a path that was cleared', { ...CUSTOM, [SYSFS]: '\n', 'proc/cmdline': 'firmware_class.path=/opt/fw' }, MISSING],
  ['no path', CUSTOM, MISSING],
  ['a directory of that name', { 'lib/firmware/radio/main.bin/a': '' }, MISSING],
  ['firmware that is built in', { '@/config': 'CONFIG_EXTRA_FIRMWARE="a.bin radio/main.bin"' }],
  ['xz, on a kernel with xz', { ...XZ, '@/config': ONLY_XZ }],
  ['xz, on a kernel before 5.19', { ...XZ, '@/config': 'CONFIG_FW_LOADER_COMPRESS=y' }],
  [
    'zstd, on a kernel with xz',
    { ...ZSTD, '@/config': ONLY_XZ },
    /main.bin.zst, .*without CONFIG_FW_LOADER_COMPRESS_ZSTD/,
  ],
  [
    'xz, on a kernel with neither',
    { ...XZ, '@/config': '# CONFIG_FW_LOADER_COMPRESS is not set' },
    /only as main.bin.xz/,
  ],
])('%s', async (_, files, finding) => {
  expect(await ask(await makeImage(withDemo({ files })), 'radio')).toEqual(
    like('loads', ...(finding ? [finding] : [])),
  );
});
