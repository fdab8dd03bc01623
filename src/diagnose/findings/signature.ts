// What can be checked about a signature without the kernel's keyring.
import { createHash, verify, X509Certificate } from 'node:crypto';
import { KmodError } from '../../errors.js';
import { readCertificateIdentity } from '../../formats/pkcs7.js';
import type { ByteSource } from '../../formats/source.js';
import { MIB, readWhole } from '../../io/files.js';
import type { KernelIdentity } from '../../kernel/rules/identity.js';
import { countsAsSigned, type Policy } from '../../kernel/rules/loader.js';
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
function isValid(signed: AppendedSignature, content: Buffer, certificate: X509Certificate): boolean | undefined {
  if (signed.kind !== 'PKCS#7' || !VERIFIABLE.test(signed.algorithm)) return undefined;
  try {
    const { attributes, digest, signature } = signed;
    if (attributes && !attributes.contentDigest?.equals(createHash(digest).update(content).digest())) return false;
    return verify(digest, attributes?.signedBytes ?? content, certificate.publicKey, signature);
  } catch {
    return undefined;
  }
}

/** The kernel finds a key by its issuer and serial number together, or by its key id. */
function namesCertificate({ key, issuer }: AppendedSignature, { raw }: X509Certificate): boolean {
  const { serial, issuer: certified, keyId } = readCertificateIdentity(raw);
  return issuer ? issuer.equals(certified) && key.equals(serial) : keyId?.equals(key) === true;
}

export function verifyAgainst(certificate: X509Certificate, name: string, path: string, source: ByteSource): Finding[] {
  const signed = readSignature(source)!;
  const details = { module: name, at: path };
  const result = isValid(signed, source.read(0, signed.signedLength), certificate);
  if (signed.kind === 'PKCS#7' && !namesCertificate(signed, certificate)) {
    const signer = signed.issuer ? `'${signed.signer}'` : `the key with id ${signed.key.toString('hex')}`;
    const message = result
      ? `${name} is signed with the certificate's key, but names another certificate (${signer}), which the kernel will look for`
      : `${name} is signed by ${signer}, with a different key than the certificate's`;
    return [warning('signer-differs', message, { ...details, remedy: "Use that signer's certificate instead." })];
  }
  if (result) return [note('signature-verified', `the signature of ${name} is valid for the certificate`, details)];
  if (result === undefined) {
    const message = `the signature of ${name} uses a scheme that cannot be verified here (${signed.kind}, ${signed.digest}, ${signed.algorithm})`;
    const remedy = 'Verify it with another tool, such as openssl cms.';
    return [warning('signature-unverifiable', message, { ...details, remedy })];
  }
  const message = `${name} was altered after it was signed, and a kernel that trusts the key rejects it`;
  const remedy = 'Reinstall it, or sign it again after the last change and before any compression.';
  return [error('signature-altered', message, { ...details, remedy })];
}

export function signerFindings(module: Linkage, path: string, identity: KernelIdentity, policy: Policy): Finding[] {
  const { name, signature } = module;
  const usual = identity.signature;
  const enforced = Boolean(policy.signatureEnforcedBy ?? policy.lockdownBy);
  const details = { module: name, at: path };
  if (identity.traits.checksSignatures === false || module.signatureError) return [];
  if (!signature || !countsAsSigned(module, identity)) {
    const isReported = enforced || module.packing?.lateSignatureAt !== undefined;
    return isReported || !usual
      ? []
      : [note('unsigned', `${name} is not signed, so loading it taints the kernel`, details)];
  }
  if (!usual || (signature.key === usual.key && signature.signer === usual.signer)) return [];
  const message =
    `${name} is signed by '${signature.signer}', with a different key than the in-tree modules ('${usual.signer}'); ` +
    `unless the kernel trusts that key, it ${enforced ? 'refuses the module' : 'is tainted'}`;
  const remedy =
    "Check with 'mokutil --list-enrolled' whether the key is enrolled. If it is not, use 'mokutil --import'.";
  return [(enforced ? warning : note)('signer-differs', message, { ...details, remedy })];
}
