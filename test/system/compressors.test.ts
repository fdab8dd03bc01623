// Files from the real compressors, in each form that their formats allow, through both kinds of decoder.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { decompress, detectCompression } from '../../src/module/decompress.js';
import { optionalAddon } from '../../src/native/index.js';
import { ok } from '../support/image.js';
import { lab, labKernel } from '../support/lab.js';
import { KMOD, onAllRuntimes, run, scratch } from '../support/run.js';

const MODULE = join(labKernel('plain').tree, 'kernel/net/bridge/bridge.ko');
const halves = (first: string, between: string, second: string) =>
  `head -c 300000 "$0" | ${first}; ${between}; tail -c +300001 "$0" | ${second}`;

test("the addon finds all three of the system's decoders", () => {
  expect([0, 1, 2].map((decoder) => optionalAddon().hasDecoder(decoder))).toEqual([1, 1, 1]);
});

test.each([
  ...['none', 'crc32', 'crc64', 'sha256'].map((check) => `xz -c --check=${check} "$0"`),
  'xz -c -9e "$0"',
  'xz -c -T2 --block-size=100000 --check=sha256 "$0"',
  halves('xz', 'head -c 8 /dev/zero', 'xz --check=crc32'),
  halves('xz', 'xz </dev/null', 'xz'),
  'zstd -c -19 "$0"',
  'zstd -c --no-check "$0"',
  'cat "$0" | zstd',
  'cat "$0" | zstd --long=30',
  halves('zstd', 'printf "P*M\\030\\001\\0\\0\\0x"; zstd </dev/null', 'zstd -19'),
  'gzip -c "$0"',
  'gzip -cn "$0"; head -c 1000 /dev/zero',
  halves('gzip', 'gzip </dev/null', 'gzip -1'),
])('%s', async (script) => {
  const bytes = execFileSync('sh', ['-c', script, MODULE]);
  for (const portable of [false, true]) {
    const decoded = await decompress(detectCompression(bytes), bytes, { portable });
    expect(decoded.equals(readFileSync(MODULE)), `portable: ${portable}`).toBe(true);
  }
  const file = writeFile(join(scratch(), 'bridge.ko'), bytes);
  expect(await onAllRuntimes(['modinfo', '-F', 'name', file])).toEqual(ok('bridge\n'));
});

test.each(['--x86', '--delta'])(
  "xz's %s filter takes the system's decoder, and the portable one says so",
  async (filter) => {
    const bytes = execFileSync('xz', ['-c', filter, '--lzma2', MODULE]);
    expect((await decompress('xz', bytes)).equals(readFileSync(MODULE))).toBe(true);
    await expect(decompress('xz', bytes, { portable: true })).rejects.toThrow("the system's liblzma");
  },
);

test.each(['zst', 'gz'])('on a Node that exports its own decoder, one library decodes a .ko.%s', async (item) => {
  const file = join(labKernel(item).tree, `kernel/net/bridge/bridge.ko.${item}`);
  const { stdout, stderr } = await run([join(lab('node24'), 'bin/node'), KMOD[1], 'modinfo', '-F', 'name', file], {
    env: { LD_DEBUG: 'bindings' },
  });
  expect(stdout).toBe('bridge\n');
  // The dynamic linker prints a line for each symbol, with the file that uses it and the file that has it.
  const providers = [...stderr.matchAll(/binding file (\S+) .* to (\S+) .* symbol `(?:ZSTD_|inflate)/g)]
    .filter(([, user]) => !user.endsWith('/node'))
    .map(([, , provider]) => provider);
  expect(new Set(providers).size).toBe(1);
});
