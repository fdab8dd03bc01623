// A signature is appended to the ELF file, and read from the end:
//
//   signer's name  key id  signature  trailer  "~Module signature appended~\n"
//   trailer        algorithm:1  digest:1  kind:1  name length:1  key id length:1  padding:3  signature length:4 (BE)
//
// With kind PKCS#7 the signature is a message that contains everything. Only the older kinds use the other fields.
import { KmodError } from '../errors.js';
import { badSignature } from '../formats/der.js';
import { parsePkcs7, type SignerInfo } from '../formats/pkcs7.js';
import type { ByteSource } from '../formats/source.js';
import { decodeBytes } from '../formats/text.js';

const MARKER = '~Module signature appended~\n';
const TRAILER_SIZE = 12;
const MAX_SIGNATURE_SIZE = 1 << 20;
const KINDS = ['PGP', 'X509', 'PKCS#7'];
const OLD_DIGESTS = ['md4', 'md5', 'sha1', 'rmd160', 'sha256', 'sha384', 'sha512', 'sha224', 'sm3'];

export interface AppendedSignature extends SignerInfo {
  kind: string;
  /** How much of the file, from its start, is signed. */
  signedLength: number;
}

/** Who signed a module. Bytes are in upper-case hex with colons between them. */
export interface Signature {
  /** `PKCS#7`, or `X509` or `PGP` on old modules. */
  kind: string;
  signer: string;
  key: string;
  /** A name such as `sha256`, or the number of one that we do not know. */
  digest: string;
  signature: string;
}

export function hasSignature(source: ByteSource): boolean {
  const start = source.size - MARKER.length;
  return start >= 0 && source.read(start, MARKER.length).toString('latin1') === MARKER;
}

/** The error for a compressed file that ends with a signature. */
export function signedAfterCompression(): KmodError {
  const reason = 'a signature was appended after compression; a module must be signed before it is compressed';
  return new KmodError('KMOD_BAD_COMPRESSION', reason);
}

function readTrailer(source: ByteSource): { trailer: Buffer; signedLength: number; length: number } {
  const trailerAt = source.size - MARKER.length - TRAILER_SIZE;
  if (trailerAt < 0) throw badSignature('its trailer is truncated');
  const trailer = source.read(trailerAt, TRAILER_SIZE);
  const length = trailer[3]! + trailer[4]! + trailer.readUInt32BE(8);
  if (length > trailerAt || length > MAX_SIGNATURE_SIZE)
    throw badSignature('its stated length is larger than the file');
  return { trailer, signedLength: trailerAt - length, length };
}

/** Where the appended signature starts. Undefined if there is none. */
export function signatureStart(source: ByteSource): number | undefined {
  return hasSignature(source) ? readTrailer(source).signedLength : undefined;
}

/** Undefined if the module is unsigned. */
export function readSignature(source: ByteSource): AppendedSignature | undefined {
  if (!hasSignature(source)) return undefined;
  const { trailer, signedLength, length } = readTrailer(source);
  const [algorithm = 0, digest = 0, kindNumber = 0, nameLength = 0, keyLength = 0] = trailer;
  const bytes = source.read(signedLength, length);
  const signature = bytes.subarray(nameLength + keyLength);
  const kind = KINDS[kindNumber] ?? String(kindNumber);
  if (kind === 'PKCS#7') return { kind, signedLength, ...parsePkcs7(signature) };
  return {
    kind,
    signedLength,
    signer: decodeBytes(bytes.subarray(0, nameLength)),
    issuer: undefined,
    key: bytes.subarray(nameLength, nameLength + keyLength),
    digest: OLD_DIGESTS[digest] ?? String(digest),
    algorithm: String(algorithm),
    signature,
  };
}

function colonHex(bytes: Buffer): string {
  return bytes
    .toString('hex')
    .toUpperCase()
    .replace(/..(?!$)/g, '$&:');
}

export function describeSignature({ kind, signer, key, digest, signature }: AppendedSignature): Signature {
  return { kind, signer, key: colonHex(key), digest, signature: colonHex(signature) };
}
