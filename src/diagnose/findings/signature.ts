// What can be said of a signature without the kernel's keyring.
import { createHash, verify, X509Certificate } from 'node:crypto';
import { KmodError } from '../../errors.js';
import type { ByteSource } from '../../formats/source.js';
import { MIB, readWhole } from '../../io/files.js';
import type { KernelIdentity } from '../../kernel/rules/identity.js';
import type { Policy } from '../../kernel/rules/loader.js';
import type { Linkage } from '../../module/linkage.js';
import { type AppendedSignature, readSignature } from '../../module/signature.js';
import { error, type Finding, note, warning } from '../finding.js';

/** RSA with PKCS#1 v1.5 padding, and ECDSA, each under the names that include a digest too. */
const VERIFIABLE =
  /^(1\.2\.840\.113549\.1\.1\.(1|4|5|1[1-4])|1\.2\.840\.10045\.(2\.1|4\..+)|2\.16\.840\.1\.101\.3\.4\.3\.(9|1[0-6]))$/;

export function readCertificate(path: string): X509Certificate {
  const bytes = readWhole(path, MIB);
  try {
    return new X509Certificate(bytes);
  } catch {
    throw new KmodError('KMOD_BAD_ARGUMENT', 'not an X.509 certificate in PEM or DER form', { path });
  }
}

/** Undefined if Node cannot verify this scheme. */
function holds(signed: AppendedSignature, content: Buffer, certificate: X509Certificate): boolean | undefined {
  if (signed.kind !== 'PKCS#7' || !VERIFIABLE.test(signed.algorithm)) return undefined;
  try {
    const { attributes, digest, signature } = signed;
    if (attributes && !attributes.contentDigest?.equals(createHash(digest).update(content).digest())) return false;
    return verify(digest, attributes?.signedBytes ?? content, certificate.publicKey, signature);
  } catch {
    return undefined;
  }
}

function isKeyOf({ key, signer }: AppendedSignature, certificate: X509Certificate): boolean {
  // A signer given by key id has no name, and that id stands in the certificate's extensions.
  if (signer === '') return key.length >= 8 && certificate.raw.includes(key);
  const number = (hex: string): string => hex.toLowerCase().replace(/^0+/, '');
  return number(key.toString('hex')) === number(certificate.serialNumber);
}

export function verifyAgainst(certificate: X509Certificate, name: string, path: string, source: ByteSource): Finding[] {
  const signed = readSignature(source)!;
  const details = { module: name, at: path };
  const result = holds(signed, source.read(0, signed.signedLength), certificate);
  if (result) return [note('signature-verified', `the signature of ${name} is the certificate's, and holds`, details)];
  if (!isKeyOf(signed, certificate)) {
    const message = `${name} is signed by '${signed.signer}', with another key than the certificate's`;
    return [warning('signer-differs', message, { ...details, remedy: "Give that signer's certificate." })];
  }
  if (result === undefined) {
    const message = `the signature of ${name} is of a scheme that we cannot verify (${signed.kind}, ${signed.digest}, ${signed.algorithm})`;
    return [
      warning('signature-unverifiable', message, {
        ...details,
        remedy: 'Verify it with another tool, such as openssl cms.',
      }),
    ];
  }
  const message = `${name} was altered after it was signed, and a kernel that trusts the key rejects it`;
  return [
    error('signature-altered', message, {
      ...details,
      remedy: 'Reinstall it, or sign it again after the last change.',
    }),
  ];
}

export function signerFindings(module: Linkage, path: string, identity: KernelIdentity, policy: Policy): Finding[] {
  const usual = identity.signature;
  const enforced = Boolean(policy.signatureEnforcedBy ?? policy.lockdownBy);
  const details = { module: module.name, at: path };
  if (!usual || module.signatureError || module.signature?.key === usual.key) return [];
  if (!module.signature)
    return enforced ? [] : [note('unsigned', `${module.name} is not signed, so loading it taints the kernel`, details)];
  const message =
    `${module.name} is signed by '${module.signature.signer}', with another key than the in-tree modules ('${usual.signer}'); ` +
    `unless the kernel trusts that key, it ${enforced ? 'refuses the module' : 'is tainted'}`;
  return [
    (enforced ? warning : note)('signer-differs', message, {
      ...details,
      remedy: 'Enrol the key, for example with mokutil.',
    }),
  ];
}
