// Modules that are wrong or unusual in one way each, made from the kernel's own.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { appendSignature, makeSigner, signModule } from '../../../fixtures/sign.js';
import { Elf } from '../../../src/formats/elf.js';
import { bufferSource } from '../../../src/formats/source.js';
import { THIS_MODULE } from '../../../src/module/edit.js';
import { readSignature } from '../../../src/module/signature.js';
import { type CompiledModule, moduleCompiler } from './compile-module.js';

const MACHINE_OFFSET = 18;
const SECTION_SIZE_OFFSET = 32;
const AARCH64 = 183;

const filter = (input: Buffer, program: string, ...args: string[]) => execFileSync(program, args, { input });
const parse = (image: Buffer) => new Elf(bufferSource(image));
const unsigned = (image: Buffer) => image.subarray(0, readSignature(bufferSource(image)).signedLength);

function find(bytes: Buffer, text: string): number {
  const at = bytes.indexOf(text);
  if (at < 0) throw new Error(`the module no longer contains '${text}'`);
  return at;
}

type Patch = (elf: Elf, image: Buffer) => void;

function patched(original: Buffer, ...patches: Patch[]): Buffer {
  const image = Buffer.from(original);
  for (const patch of patches) patch(parse(image), image);
  return image;
}

const replace = (section: string, text: string, replacement: string) => (elf: Elf) => {
  const bytes = elf.contentsOf(section);
  bytes.write(replacement, find(bytes, text));
};

/** It changes nothing for a kernel without symbol versions. */
const wrongCrc = (symbol: string) => (elf: Elf) => {
  const versions = elf.contentsOf('__versions');
  if (versions) versions[find(versions, `${symbol}\0`) - 8] ^= 1;
};

/** Modules that export and import symbols, for the rules about licences and namespaces. */
const LINKED_MODULES: Record<string, CompiledModule> = {
  open: {
    exports: [
      { name: 'open_gpl', gplOnly: true },
      { name: 'open_plain' },
      { name: 'open_reserved', namespace: 'module:good-friend,pal*' },
      { name: 'open_spaced', namespace: 'SPACE' },
    ],
  },
  closed: { license: 'Proprietary', exports: [{ name: 'closed_plain' }] },
  closed_plain_user: { license: 'Proprietary', imports: ['open_plain'] },
  closed_gpl_user: { license: 'Proprietary', imports: ['open_gpl'] },
  gpl_then_closed: { imports: ['open_gpl', 'closed_plain'] },
  closed_then_gpl: { imports: ['closed_plain', 'open_gpl'] },
  heir: { imports: ['closed_plain'], exports: [{ name: 'heir_plain' }] },
  heir_user: { imports: ['open_gpl', 'heir_plain'] },
  no_namespace: { imports: ['open_spaced'] },
  in_namespace: { imports: ['open_spaced'], fields: ['import_ns=SPACE'] },
  good_friend: { imports: ['open_reserved'] },
  pal_two: { imports: ['open_reserved'] },
  good_friend_too: { imports: ['open_reserved'] },
  self_invited: { fields: ['import_ns=module:self_invited'] },
};

const GATE = { source: 'gate.c', imports: ['msleep', '__module_get', 'param_ops_int'] };
const DEVICE = {
  source: 'device.c',
  imports: [
    'request_firmware',
    'release_firmware',
    'param_array_ops',
    ...['int', 'charp', 'string'].map((type) => `param_ops_${type}`),
  ],
  fields: ['firmware=device.bin'],
};

/** xz files with options that a kernel's decoder may lack. */
function xzVariants(module: Buffer): Record<string, Buffer> {
  const xz = (input: Buffer, ...options: string[]) =>
    filter(input, 'xz', '--check=crc32', ...options, '--lzma2=dict=1MiB');
  return {
    xz_crc32: xz(module),
    xz_crc64: xz(module, '--check=crc64'),
    xz_unchecked: xz(module, '--check=none'),
    xz_blocks: xz(module, '--block-size=4096', '--threads=2', '--x86'),
    xz_x86: xz(module, '--x86'),
    xz_x86_offset: xz(module, '--x86=start=16'),
    xz_powerpc: xz(module, '--powerpc'),
    xz_delta: xz(module, '--delta'),
    xz_padded: Buffer.concat([xz(module), Buffer.alloc(8)]),
    xz_streams: Buffer.concat([xz(module.subarray(0, 4096)), xz(module.subarray(4096))]),
  };
}

/** Writes them into the tree's `extra` directory. Whatever their files are called, most of them load as `dummy`. */
export function writeOddModules(tree: string): void {
  const original = (path: string) => filter(readFileSync(join(tree, `kernel/${path}.ko.xz`)), 'xz', '-d');
  const signed = original('drivers/net/dummy');
  const dummy = unsigned(signed);
  const otherVermagic = replace('.modinfo', ' SMP ', ' XMP ');
  const otherLayout = wrongCrc('module_layout');
  const stranger = makeSigner('A stranger', 1);

  const forForcing = {
    other_vermagic: patched(dummy, otherVermagic),
    other_layout: patched(dummy, otherLayout),
    // Its signature is no longer valid either, so forcing has to remove it.
    other_both: patched(signed, otherVermagic, otherLayout),
  };
  const files = {
    'other_machine.ko': patched(dummy, (_, image) => image.writeUInt16LE(AARCH64, MACHINE_OFFSET)),
    'other_release.ko': patched(dummy, replace('.modinfo', 'vermagic=', 'vermagic=0')),
    'cut_short.ko': dummy.subarray(0, dummy.length >> 1),
    'cut_short_xz.ko.xz': filter(dummy, 'xz', '--check=crc32').subarray(0, 1000),
    'cut_short_zstd.ko.zst': filter(dummy, 'zstd', `--stream-size=${dummy.length}`).subarray(0, 1000),
    'altered.ko': patched(signed, replace('.modinfo', 'description=', 'description=?')),
    'unsigned.ko': dummy,
    'other_key.ko': signModule(dummy, stranger),
    'old_signature.ko': appendSignature(dummy, Buffer.alloc(64, 1), [1, 4, 1, 8, 8]),
    'signed_late_xz.ko.xz': signModule(filter(dummy, 'xz', '--check=crc32'), stranger),
    'signed_late_zstd.ko.zst': signModule(filter(dummy, 'zstd'), stranger),
    'no_vermagic.ko': patched(dummy, replace('.modinfo', 'vermagic=', 'nomagic_=')),
    'other_size.ko': patched(dummy, (elf, image) => {
      const { size, headerOffset } = elf.section(THIS_MODULE);
      image.writeUInt32LE(size - 8, headerOffset + SECTION_SIZE_OFFSET);
    }),
    'garbled_signature.ko': appendSignature(dummy, Buffer.alloc(64, 1)),
    'empty.ko': Buffer.alloc(0),
    'text.ko': Buffer.from('This is no module.\n'.repeat(10)),
    'stripped.ko': patched(dummy, (elf, image) => image.writeUInt32LE(0, elf.section('.symtab').headerOffset + 4)),
    'symbol_crc.ko': patched(dummy, wrongCrc('ether_setup')),
    'unknown_symbol.ko': patched(dummy, replace('.strtab', 'ether_setup', 'other_setup')),
    'proprietary.ko': patched(dummy, replace('.modinfo', 'license=GPL', 'license=Own')),
    'plain.ko': signed,
    'zstd.ko.zst': filter(signed, 'zstd', `--stream-size=${signed.length}`),
    'zstd_piped.ko.zst': filter(signed, 'zstd'),
    'gzip.ko.gz': filter(signed, 'gzip'),
  };
  for (const [name, image] of Object.entries(xzVariants(signed))) files[`${name}.ko.xz`] = image;
  for (const [name, image] of Object.entries(forForcing)) {
    files[`${name}.ko`] = image;
    files[`${name}_zstd.ko.zst`] = filter(image, 'zstd', `--stream-size=${image.length}`);
    files[`${name}_xz.ko.xz`] = filter(image, 'xz', '--check=crc32', '--lzma2=dict=1MiB');
  }

  const directory = join(tree, 'extra');
  mkdirSync(directory);
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(directory, name), bytes);
  const compile = moduleCompiler(dummy, tree, directory);
  compile('gate', GATE);
  compile('permanent', { ...GATE, permanent: true });
  compile('device', DEVICE);
  for (const [name, description] of Object.entries(LINKED_MODULES)) compile(name, description);
}
