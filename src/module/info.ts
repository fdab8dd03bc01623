import { Elf } from '../formats/elf.js';
import { moduleNameOf } from '../formats/names.js';
import { bufferSource } from '../formats/source.js';
import { detectCompression } from './decompress.js';
import {
  collectParameters,
  type Field,
  fieldValue,
  fieldValues,
  type Parameter,
  statedDependencies,
} from './fields.js';
import { decodeModule, ModuleReader } from './reader.js';
import type { Signature } from './signature.js';
import { summarize } from './summary.js';
import { type ImportedSymbol, readExports, readImports, type VersionedSymbol } from './symbols.js';

/** The information that modinfo shows about a module. */
export interface ModuleDescription {
  /** Null only for bytes that have no `name` field. */
  name: string | null;
  /** Null for a built-in module, and for bytes. */
  path: string | null;
  builtin: boolean;
  description: string | null;
  license: string | null;
  version: string | null;
  vermagic: string | null;
  /** The GNU build id in lower-case hex. Null for a built-in module, and for a file without one. */
  buildId: string | null;
  authors: string[];
  aliases: string[];
  depends: string[];
  firmware: string[];
  parameters: Parameter[];
  /** Null if it is unsigned, or its signature is damaged. */
  signature: Signature | null;
  /** Every field, in the module's order. */
  fields: Field[];
}

/** Everything that `readModule` reads from a module file. */
export interface ModuleInfo extends ModuleDescription {
  compression: 'xz' | 'zstd' | 'gzip' | null;
  /** ELF's `e_machine`. */
  machine: number;
  bits: 32 | 64;
  byteOrder: 'little' | 'big';
  exports: VersionedSymbol[];
  imports: ImportedSymbol[];
  /** What is wrong with the signature, if it is damaged. */
  signatureError: string | null;
}

export function describeModule(
  module: Pick<ModuleDescription, 'name' | 'path' | 'builtin' | 'fields' | 'buildId' | 'signature'>,
): ModuleDescription {
  const { name, path, builtin, fields, buildId, signature } = module;
  const single = (field: string): string | null => fieldValue(fields, field) ?? null;
  return {
    name: single('name') ?? name,
    path,
    builtin,
    description: single('description'),
    license: single('license'),
    version: single('version'),
    vermagic: single('vermagic'),
    buildId,
    authors: fieldValues(fields, 'author'),
    aliases: fieldValues(fields, 'alias'),
    depends: statedDependencies(fields),
    firmware: fieldValues(fields, 'firmware'),
    parameters: collectParameters(fields),
    signature,
    fields,
  };
}

function inspect(elf: Elf, path: string | null, compression: ModuleInfo['compression'] | undefined): ModuleInfo {
  const summary = summarize(elf);
  return {
    ...describeModule({ name: path && moduleNameOf(path), path, builtin: false, ...summary }),
    compression: compression ?? null,
    machine: elf.machine,
    bits: elf.wordSize === 8 ? 64 : 32,
    byteOrder: elf.littleEndian ? 'little' : 'big',
    exports: readExports(elf),
    imports: readImports(elf),
    signatureError: summary.signatureError,
  };
}

/** Reads a module, plain or compressed, from a path or from its bytes. */
export async function readModule(module: string | Uint8Array): Promise<ModuleInfo> {
  if (typeof module === 'string') {
    return new ModuleReader().withStored(module, async (file) =>
      inspect(await file.decode(), module, file.compression),
    );
  }
  const bytes = Buffer.from(module.buffer, module.byteOffset, module.length);
  return inspect(new Elf(bufferSource(await decodeModule(bytes))), null, detectCompression(bytes));
}
