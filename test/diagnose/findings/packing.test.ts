import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { compressFor, xz, zstd } from '../../../fixtures/compress.js';
import { buildModule } from '../../../fixtures/module.js';
import { makeSigner, signModule } from '../../../fixtures/sign.js';
import { readModule } from '../../../src/index.js';
import { kernelCanDecode } from '../../../src/kernel/rules/decoder.js';
import { detectCompression } from '../../../src/module/decompress.js';
import { ask, like } from '../../support/explain.js';
import { makeImage, withDemo } from '../../support/image.js';

const MODULE = buildModule('m');
const SKIPPABLE = Buffer.from('502a4d1800000000', 'hex');
const halves = (compress: (bytes: Buffer) => Buffer) =>
  Buffer.concat([MODULE.subarray(0, 300), MODULE.subarray(300)].map((half) => compress(half)));
const decoder = (format: string) => ({
  '@/config': `CONFIG_MODULE_DECOMPRESS=y\nCONFIG_MODULE_COMPRESS_${format}=y\n`,
});

async function answer(file: Buffer, files = {}) {
  const image = await makeImage(withDemo({ files }));
  const path = image.write('m.ko', file);
  const explained = await ask(image, path);
  const loads = await image
    .kernel()
    .load({ path })
    .then(
      () => true,
      () => false,
    );
  expect(loads).toBe(explained[0] === 'loads');
  return explained;
}

test.each([
  ['XZ', 'CRC32', xz(MODULE), true],
  ['XZ', 'padding', Buffer.concat([xz(MODULE), Buffer.alloc(4)]), true],
  ['XZ', 'CRC64', xz(MODULE, 'crc64'), false],
  ['XZ', 'two streams', halves(xz), false],
  ['ZSTD', 'no stated size', zstd(MODULE, { sized: false }), true],
  ['ZSTD', 'a skippable frame last', Buffer.concat([zstd(MODULE), SKIPPABLE]), true],
  ['ZSTD', 'a skippable frame first', Buffer.concat([SKIPPABLE, zstd(MODULE)]), false],
  ['ZSTD', 'two frames', halves(zstd), false],
  ['GZIP', 'one member', gzipSync(MODULE), true],
  ['GZIP', 'two members', halves(gzipSync), false],
])("the kernel's %s decoder, given %s", async (format, _, file, isDecoded) => {
  expect(await kernelCanDecode(detectCompression(file), file)).toBe(isDecoded);
  expect(await answer(file, decoder(format))).toEqual(
    like('loads', ...(isDecoded ? [] : [/^warning kernel-cannot-decode/])),
  );
});

test('nothing is said about a format that the kernel never decodes itself', async () => {
  expect(await answer(xz(MODULE, 'crc64'), decoder('ZSTD'))).toEqual(['loads']);
  expect(await answer(xz(MODULE, 'crc64'), { '@/config': 'CONFIG_MODULE_COMPRESS_XZ=y' })).toEqual(['loads']);
});

describe.each([
  ['XZ', '.xz'],
  ['ZSTD', '.zst'],
  ['GZIP', '.gz'],
])('a signature after %s compression', (format, suffix) => {
  const file = signModule(compressFor(suffix, MODULE), makeSigner('Mine', 1));
  const enforced = { 'proc/cmdline': 'module.sig_enforce=1' };

  test.each([
    ['stops our decoder', {}, 'fails EINVAL', /^error signature-misplaced .*cannot be decompressed/],
    ['is reported once', enforced, 'fails EINVAL', /^error signature-misplaced/],
    ["is ignored by the kernel's decoder", decoder(format), 'loads', /^warning signature-misplaced .*ignores/],
    [
      'does not count',
      { ...decoder(format), ...enforced },
      'fails EKEYREJECTED',
      /^error signature-misplaced .*enforcement/,
    ],
  ])('%s', async (_, files, ...expected) => expect(await answer(file, files)).toEqual(like(...expected)));

  test('is named by modinfo', () => expect(readModule(file)).rejects.toThrow('appended after compression'));
});
