// test/system/compressors.test.ts does the same with files from the real compressors.
import { gzipSync } from 'node:zlib';
import xxhash from 'xxhash-wasm';
import { describe, expect, test, vi } from 'vitest';
import { xz, zstd, zstdOfZeros } from '../../fixtures/compress.js';
import { decompress, detectCompression } from '../../src/module/decompress.js';
import { PORTABLE_DECODERS } from '../../src/module/portable-decoders.js';
import { DECODERS } from '../../src/native/addon.js';
import { optionalAddon } from '../../src/native/index.js';
import { damaged, fc, outcomeOf } from '../support/property.js';

const GIB = 2 ** 30;
const FIRST = Buffer.from('first part, '.repeat(20_000));
const SECOND = Buffer.from('second part\xff\0\0', 'latin1');
const BOTH = Buffer.concat([FIRST, SECOND]);
const SKIPPABLE = Buffer.from('502a4d1802000000abcd', 'hex');
const checksum = Number((await xxhash()).h64Raw(SECOND) & 0xffffffffn);
const join = (...parts: Buffer[]) => Buffer.concat(parts);

// Without the system's decoder, `decompress` uses the portable one, and these tests would compare that with itself.
const missing = Object.keys(DECODERS).filter((format) => !optionalAddon()?.hasDecoder(DECODERS[format]));
const hasSystemDecoders = missing.length === 0 && process.env.KMOD_DECODERS !== 'portable';

test("the system's decoders are available to test", ({ skip }) => {
  const reason =
    "The system's decoders are NOT TESTED. They need the addon (npm run build, with a C compiler), " +
    'liblzma, libzstd and zlib, and KMOD_DECODERS must not be set.';
  if (!hasSystemDecoders && !process.env.CI) {
    process.stderr.write(`\nWARNING: ${reason}\n`);
    skip(reason);
  }
  expect(hasSystemDecoders, reason).toBe(true);
});

test.runIf(hasSystemDecoders).each(['xz', 'zstd', 'gzip'] as const)(
  'each kind of %s decoder is used when asked for',
  async (format) => {
    const bytes = { xz, zstd, gzip: gzipSync }[format](SECOND);
    const portableDecoder = vi.spyOn(PORTABLE_DECODERS, format);
    await decompress(format, bytes, { portable: false });
    expect(portableDecoder).not.toHaveBeenCalled();
    await decompress(format, bytes, { portable: true });
    expect(portableDecoder).toHaveBeenCalledOnce();
    portableDecoder.mockRestore();
  },
);

test.each([xz, zstd, gzipSync])('a signature after the compressed data is named as the cause', async (compress) => {
  const bytes = join(compress(SECOND), Buffer.from('~Module signature appended~\n'));
  await expect(decompress(detectCompression(bytes), bytes)).rejects.toThrow('signed before it is compressed');
});

describe.each(hasSystemDecoders ? [false, true] : [true])('portable: %s', (portable) => {
  const decode = (bytes: Buffer) => decompress(detectCompression(bytes), bytes, { portable });

  test.each(
    Object.entries({
      'xz without a check': xz(BOTH, 'none'),
      'xz with CRC32': xz(BOTH, 'crc32'),
      'xz with CRC64': xz(BOTH, 'crc64'),
      'xz with SHA-256': xz(BOTH, 'sha256'),
      'xz streams with padding': join(xz(FIRST), Buffer.alloc(8), xz(SECOND, 'sha256'), Buffer.alloc(4)),
      'zstd with a size': zstd(BOTH),
      'zstd from a pipe': zstd(BOTH, { sized: false }),
      'zstd frames, some skippable': join(
        SKIPPABLE,
        zstd(FIRST, { sized: false }),
        SKIPPABLE,
        zstd(SECOND, { checksum }),
      ),
      gzip: gzipSync(BOTH),
      'gzip members': join(gzipSync(FIRST), gzipSync(SECOND)),
      'gzip with padding': join(gzipSync(BOTH), Buffer.alloc(513)),
    }),
  )('reads %s', async (_, bytes) => expect((await decode(bytes)).equals(BOTH)).toBe(true));

  const changed = (bytes: Buffer) => Buffer.from(bytes.toString('latin1').replace('second', 'sekond'), 'latin1');

  test.each(
    Object.entries({
      'a wrong CRC32': changed(xz(SECOND)),
      'a wrong CRC64': changed(xz(SECOND, 'crc64')),
      'a wrong SHA-256': changed(xz(SECOND, 'sha256')),
      'an xz index that understates': xz(BOTH, 'crc32', 10),
      'xz padding that is not in fours': join(xz(SECOND), Buffer.alloc(3)),
      'a wrong zstd checksum': changed(zstd(SECOND, { checksum })),
      'a wrong gzip CRC': changed(gzipSync(SECOND, { level: 0 })),
      'cut xz': xz(SECOND).subarray(0, -1),
      'cut zstd': zstd(SECOND).subarray(0, -1),
      'cut gzip': gzipSync(BOTH).subarray(0, -9),
      'junk after xz': join(xz(SECOND), SECOND),
      'junk after zstd': join(zstd(SECOND), SECOND),
    }),
  )('refuses %s', async (_, bytes) => expect(await outcomeOf(() => decode(bytes))).toBe('KMOD_BAD_COMPRESSION'));

  test('refuses more than 1 GiB without decoding it', async () => {
    const overstated = join(gzipSync(Buffer.alloc(2 ** 21), { level: 0 }).subarray(0, -4), Buffer.of(1, 0, 0, 0x40));
    for (const bytes of [xz(SECOND, 'crc32', GIB + 1), zstdOfZeros(GIB + 1), overstated]) {
      await expect(decode(bytes)).rejects.toMatchObject({
        code: 'KMOD_TOO_LARGE',
        message: expect.stringContaining('1 GiB'),
      });
    }
  });
});

test
  .runIf(hasSystemDecoders)
  .each(Object.entries({ xz: xz(SECOND), zstd: zstd(SECOND, { checksum }), gzip: gzipSync(BOTH) }))(
  'the two kinds of decoder agree on damaged %s',
  (compression, original) =>
    fc.assert(
      fc.asyncProperty(damaged(original), async (bytes) => {
        const [system, portable] = await Promise.all(
          [false, true].map((portable) =>
            decompress(compression, bytes, { portable }).then(
              (out) => out.toString('base64'),
              (error) => error.code,
            ),
          ),
        );
        expect(portable).toBe(system);
      }),
      { numRuns: 150 },
    ),
);
