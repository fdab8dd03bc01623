// The certificate that a kernel was built with, and checks its modules against.
import { spawnSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../../support/run.js';

/** The x86 boot protocol's header says where the compressed kernel is. Its last four bytes are its size. */
function decompressKernel(image: Buffer): Buffer {
  const start = (image[0x1f1] + 1) * 512 + image.readUInt32LE(0x248);
  const input = image.subarray(start, start + image.readUInt32LE(0x24c) - 4);
  const { status, stdout, stderr } = spawnSync('zstd', ['-d'], { input, maxBuffer: 1 << 28 });
  if (status !== 0) throw new Error(`cannot decompress the kernel: ${stderr}`);
  return stdout;
}

/** Returns the path of a file with the certificate of this signer. */
export function extractCertificate(vmlinuz: string, signer: string): string {
  const kernel = decompressKernel(readFileSync(vmlinuz));
  // A certificate is a long DER sequence that starts with another, which starts with the version.
  const version = Buffer.from('a003020102', 'hex');
  for (let at = kernel.indexOf(version); at >= 0; at = kernel.indexOf(version, at + 1)) {
    const start = at - 8;
    if (kernel.readUInt16BE(start) !== 0x3082 || kernel.readUInt16BE(start + 4) !== 0x3082) continue;
    const certificate = new X509Certificate(kernel.subarray(start, start + 4 + kernel.readUInt16BE(start + 2)));
    if (!certificate.subject.includes(signer)) continue;
    const path = join(scratch(), 'kernel.pem');
    writeFileSync(path, certificate.toString());
    return path;
  }
  throw new Error(`${vmlinuz} has no certificate of '${signer}'`);
}
