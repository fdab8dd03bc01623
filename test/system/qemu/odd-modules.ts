// Modules that are wrong or unusual in one way each, made from the kernel's own.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { appendSignature, makeSigner, signModule } from '../../../fixtures/sign.js';
import { Elf } from '../../../src/formats/elf.js';
import { bufferSource } from '../../../src/formats/source.js';
import { THIS_MODULE } from '../../../src/module/edit.js';
import { readLinkage } from '../../../src/module/linkage.js';
import { readSignature } from '../../../src/module/signature.js';

const MACHINE_OFFSET = 18;
const AARCH64 = 183;
const RELOCATION_SIZE = 24;
const GATE_IMPORTS = ['module_layout', 'msleep', '__module_get', 'param_ops_int'];

const filter = (input: Buffer, program: string, ...args: string[]) => execFileSync(program, args, { input });
const parse = (image: Buffer) => new Elf(bufferSource(image));
const unsigned = (image: Buffer) => image.subarray(0, readSignature(bufferSource(image)).signedLength);

function find(bytes: Buffer, text: string): number {
  const at = bytes.indexOf(text);
  if (at < 0) throw new Error(`the module no longer holds '${text}'`);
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

const wrongCrc = (symbol: string) => (elf: Elf) => {
  const versions = elf.contentsOf('__versions');
  versions[find(versions, `${symbol}\0`) - 8] ^= 1;
};

function compileGate(model: Buffer, directory: string, name: string, ...flags: string[]): void {
  const elf = parse(model);
  const { vermagic, layoutSize } = readLinkage(elf, name);
  // The only pointers that a module's file sets in `struct module` are to its init and exit functions.
  const relocations = elf.contentsOf(`.rela${THIS_MODULE}`);
  const [init, exit] = [0, RELOCATION_SIZE].map((at) => relocations.readUInt32LE(at)).sort((a, b) => a - b);
  const symvers = readFileSync(join(directory, '../Module.symvers'), 'utf8');
  const versions = GATE_IMPORTS.map(
    (symbol) => `{${new RegExp(`^\\w+(?=\t${symbol}\t)`, 'm').exec(symvers)[0]}, "${symbol}"}`,
  );
  const macros = {
    ...{ NAME: `"${name}"`, VERMAGIC: `"${vermagic}"`, VERSIONS: versions.join() },
    ...{ MODULE_SIZE: layoutSize, INIT_OFFSET: init, EXIT_OFFSET: exit },
  };
  execFileSync('gcc', [
    ...['-c', '-O1', '-mcmodel=kernel', '-mno-red-zone', '-mgeneral-regs-only', '-fno-pic', '-fno-stack-protector'],
    ...['-fno-asynchronous-unwind-tables', ...flags],
    ...Object.entries(macros).map(([macro, value]) => `-D${macro}=${value}`),
    ...[join(import.meta.dirname, 'guest/gate.c'), '-o', join(directory, `${name}.ko`)],
  ]);
}

/** Into the tree's `extra` directory. Whatever their files are called, most of them load as `dummy`. */
export function writeOddModules(tree: string): void {
  const original = (path: string) => filter(readFileSync(join(tree, `kernel/${path}.ko.xz`)), 'xz', '-d');
  const signed = original('drivers/net/dummy');
  const dummy = unsigned(signed);
  const otherVermagic = replace('.modinfo', ' SMP ', ' XMP ');
  const otherLayout = wrongCrc('module_layout');

  const forForcing = {
    other_vermagic: patched(dummy, otherVermagic),
    other_layout: patched(dummy, otherLayout),
    // Its signature no longer holds either, so forcing has to take that off.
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
    'other_key.ko': signModule(dummy, makeSigner('A stranger', 1)),
    'garbled_signature.ko': appendSignature(dummy, Buffer.alloc(64, 1)),
    'empty.ko': Buffer.alloc(0),
    'text.ko': Buffer.from('This is no module.\n'.repeat(10)),
    'stripped.ko': patched(dummy, (elf, image) => image.writeUInt32LE(0, elf.section('.symtab').headerOffset + 4)),
    'symbol_crc.ko': patched(dummy, wrongCrc('ether_setup')),
    'unknown_symbol.ko': patched(dummy, replace('.strtab', 'ether_setup', 'other_setup')),
    'proprietary.ko': patched(dummy, replace('.modinfo', 'license=GPL', 'license=Own')),
    'no_namespace.ko': patched(unsigned(original('crypto/cmac')), replace('.modinfo', 'import_ns=', 'import_no=')),
    'plain.ko': signed,
    'xz_crc32.ko.xz': filter(signed, 'xz', '--check=crc32', '--lzma2=dict=1MiB'),
    'xz_crc64.ko.xz': filter(signed, 'xz', '--check=crc64'),
    'zstd.ko.zst': filter(signed, 'zstd', `--stream-size=${signed.length}`),
    'zstd_piped.ko.zst': filter(signed, 'zstd'),
    'gzip.ko.gz': filter(signed, 'gzip'),
  };
  for (const [name, image] of Object.entries(forForcing)) {
    files[`${name}.ko`] = image;
    files[`${name}_zstd.ko.zst`] = filter(image, 'zstd', `--stream-size=${image.length}`);
    files[`${name}_xz.ko.xz`] = filter(image, 'xz', '--check=crc32', '--lzma2=dict=1MiB');
  }

  const directory = join(tree, 'extra');
  mkdirSync(directory);
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(directory, name), bytes);
  compileGate(dummy, directory, 'gate');
  compileGate(dummy, directory, 'permanent', '-DPERMANENT');
}
