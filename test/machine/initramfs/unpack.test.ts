import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { xz, zstd, zstdOfZeros } from '../../../fixtures/compress.js';
import { cpio } from '../../../fixtures/cpio.js';
import { unpack } from '../../../src/machine/initramfs/unpack.js';
import { streamSource } from '../../support/stream-source.js';
import { damaged, fc, outcomeOf } from '../../support/property.js';

const COMPRESSORS = { gzip: gzipSync, xz, zstd: (bytes: Buffer) => zstd(bytes, { sized: false }) };

async function filesIn(parts: Buffer[], portable = false) {
  const files = {};
  await unpack(streamSource(Buffer.concat(parts)), {
    policy: ({ size }) => (size < 1e6 ? Buffer.alloc(size) : undefined),
    onEntry: ({ name, data }) => void (files[name] = data?.toString('latin1')),
    portable,
  });
  return files;
}

describe.each([false, true])('with portable decoders: %s', (portable) => {
  test('reads archives in a row, in every format, with zeros between them', async () => {
    // It has the end of an xz stream in it, and is longer than one piece.
    const large = xz(Buffer.from('inner')).toString('latin1').repeat(9000);
    const packed = Object.entries(COMPRESSORS).map(([name, compress]) =>
      compress(cpio({ [name]: Buffer.from(large, 'latin1') })),
    );
    const parts = [
      cpio({ early: 'microcode' }),
      Buffer.alloc(300_000),
      ...packed,
      Buffer.alloc(3),
      cpio({ late: 'x' }),
    ];
    expect(await filesIn(parts, portable)).toEqual({
      early: 'microcode',
      gzip: large,
      xz: large,
      zstd: large,
      late: 'x',
    });
  });

  test.each(Object.entries(COMPRESSORS))('says that %s data is truncated', async (_, compress) => {
    await expect(filesIn([compress(cpio({ a: 'data' })).subarray(0, -9)], portable)).rejects.toThrow('truncated');
  });

  test('a damaged image is read or refused, and never crashes', () => {
    const image = Buffer.concat(Object.values(COMPRESSORS).map((compress) => compress(cpio({ a: 'data' }))));
    return fc.assert(
      fc.asyncProperty(damaged(image), async (bytes) => {
        expect(await outcomeOf(() => filesIn([bytes], portable))).toMatch(/^(ok|KMOD_)/);
      }),
    );
  });
});

test('ignores boot configuration at the end', async () => {
  const footer = Buffer.concat([Buffer.of(4, 0, 0, 0, 0, 0, 0, 0), Buffer.from('#BOOTCONFIG\n')]);
  expect(await filesIn([gzipSync(cpio({ a: '' })), Buffer.from('a=1\0'), footer])).toEqual({ a: '' });
});

test.each([
  [[Buffer.from('02214c18aabb', 'hex')], 'it is compressed with lz4'],
  [[cpio({}), Buffer.from('BZh9')], 'the part at byte 124 is compressed with bzip2'],
  [[cpio({}), Buffer.from('junk')], 'the data at byte 124 is neither a cpio archive nor compressed'],
  [[gzipSync('text')], 'the compressed data is not a cpio archive'],
  [[], 'it contains no archive'],
  [[zstdOfZeros(3 * 2 ** 30)], 'the unpacked initramfs is larger than the limit of 2 GiB'],
  [Array(5000).fill(gzipSync('')), 'it has more than 4096 archives'],
])('refuses what it cannot read (%#)', async (parts, message) => {
  await expect(filesIn(parts)).rejects.toThrow(message);
});
