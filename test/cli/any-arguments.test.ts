// Runs every command in this process, on random mixes of its options and operands.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { longNames, type Option } from '../../src/cli/args/options.js';
import { COMMANDS } from '../../src/cli/dispatch.js';
import { RELEASE } from '../../fixtures/module.js';
import { imageWithConfig } from '../support/image.js';
import { fc } from '../support/property.js';
import { PROJECT, scratch } from '../support/run.js';

const printed = vi.hoisted(() => ({ stderr: '' }));
vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  const writeSync = (fd, bytes, offset = 0, ...rest) => {
    if (fd > 2) return fs.writeSync(fd, bytes, offset, ...rest);
    if (fd === 2) printed.stderr += bytes;
    return Buffer.byteLength(bytes) - offset;
  };
  return { ...fs, writeSync };
});

beforeAll(() => {
  vi.stubGlobal('PACKAGE_VERSION', '0');
  // Without the addon, nothing can reach the kernel or the system log.
  vi.spyOn(process, 'dlopen').mockImplementation(() => {
    throw new Error('No such file');
  });
});
afterAll(() => process.chdir(PROJECT));

const NAMES = [
  'bridge',
  'llc',
  'radio',
  'ext4',
  'fs-ext4',
  'tun',
  'loop',
  'nosuch',
  'bash',
  'modprobe',
  'symbol:llc_open',
];
const ODD_WORDS = [
  '-',
  'a[',
  '*',
  'é',
  'numdummies=1',
  'a="',
  '__proto__',
  'constructor',
  '0',
  '2',
  '%{',
  'x'.repeat(300),
];
/** These take a place to write to, and an empty one could mean the host's root. */
const WRITERS = ['depmod', 'links', 'static-nodes'];

function commandLines(options: Option[], words: string[]) {
  const word = fc.constantFrom(...words);
  const option = fc.constantFrom(...options).chain((option) => {
    const flag = option.short ? `-${option.short}` : `--${longNames(option)[0]}`;
    const usual = option.choices ?? (option.value === 'VERSION' ? [RELEASE] : ['2']);
    return option.value ? fc.oneof(fc.constantFrom(...usual), word).map((value) => [flag, value]) : fc.constant([flag]);
  });
  return fc.tuple(fc.array(option, { maxLength: 4 }), fc.array(word, { maxLength: 3 })).map((parts) => parts.flat(2));
}

test.each([...COMMANDS.keys()])('%s never has an internal error', async (name) => {
  const image = await imageWithConfig('install tun false\nalias loop loop\nsoftdep llc post: bridge', {
    files: { 'etc/modules': 'radio\ntun' },
  });
  for (const [variable, value] of Object.entries({ ...image.env, KMOD_CACHE: 'off' })) vi.stubEnv(variable, value);
  process.chdir(scratch());
  const command = await COMMANDS.get(name).load();
  const paths = [
    image.root,
    join(image.directory, 'kernel/net/dummy.ko'),
    join(image.root, 'etc/modules'),
    './absent.ko',
  ];
  const words = [...NAMES, ...ODD_WORDS, ...paths, RELEASE, ...(WRITERS.includes(name) ? [] : [''])];
  const check = async (args: string[]) => {
    printed.stderr = '';
    expect([0, 1]).toContain(await command.main(args));
    expect(printed.stderr).not.toContain('internal error');
  };

  await check(['--no-such-option']);
  expect(printed.stderr).toContain('unrecognized option');

  // --help and --version end the parsing, so they would hide the other options.
  const { help, ...others } = command.options;
  const options = Object.entries(others).flatMap(([key, option]) => (key === 'version' ? [] : [option]));
  const flags = options.filter(({ value }) => !value).map((option) => `--${longNames(option)[0]}`);
  for (const [index, first] of flags.entries()) for (const second of flags.slice(index)) await check([first, second]);
  const lines = commandLines(options.length > 0 ? options : [help], words);
  await fc.assert(fc.asyncProperty(lines, check), { numRuns: 20 + 20 * options.length });
});
