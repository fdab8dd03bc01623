import { expect, test } from 'vitest';
import { buildModule } from '../../fixtures/module.js';
import { appendSignature, makeSigner, signModule } from '../../fixtures/sign.js';
import { bufferSource } from '../../src/formats/source.js';
import { readModule } from '../../src/index.js';
import { readSignature } from '../../src/module/signature.js';
import { damaged, fc, outcomeOf } from '../support/property.js';

const MODULE = buildModule('m');
const SIGNER = makeSigner('Build key', 0x34);

test.each(['sha1', 'sha256', 'sha512', 'sha3-384', 'sm3', '1.2.3.4.5'])(
  'a PKCS#7 signature with the digest %s',
  async (digest) => {
    const { signature } = await readModule(signModule(MODULE, SIGNER, digest));
    expect(signature).toEqual({
      kind: 'PKCS#7',
      signer: 'Build key',
      key: '12:34',
      digest,
      signature: expect.stringMatching(/^30(:[0-9A-F]{2})+$/),
    });
  },
);

test('an unknown signature algorithm hides nothing', async () => {
  expect((await readModule(signModule(MODULE, SIGNER, 'sha256', '1.9.9'))).signature.signer).toBe('Build key');
});

test('the older trailer', async () => {
  const { signature } = await readModule(appendSignature(MODULE, Buffer.from('Name\x01\x02abc'), [1, 4, 1, 4, 2]));
  expect(signature).toEqual({ kind: 'X509', signer: 'Name', key: '01:02', digest: 'sha256', signature: '61:62:63' });
});

test('a damaged signature leaves the fields readable', async () => {
  const info = await readModule(appendSignature(MODULE, Buffer.from('not DER')));
  expect(info).toMatchObject({
    name: 'm',
    signature: null,
    signatureError: expect.stringContaining('the signature is damaged'),
  });
});

test('damage gives a result or an error about the signature, never a crash', () =>
  fc.assert(
    fc.asyncProperty(damaged(signModule(Buffer.alloc(0), SIGNER).subarray(0, -28)), async (bytes) => {
      const signed = Buffer.concat([bytes, Buffer.from('~Module signature appended~\n')]);
      expect(['ok', 'KMOD_BAD_SIGNATURE']).toContain(await outcomeOf(() => readSignature(bufferSource(signed))));
    }),
    { numRuns: 2000 },
  ));
