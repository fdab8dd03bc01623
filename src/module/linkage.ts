// A module as the kernel's loader sees it.
import { badElf } from '../formats/elf-tables.js';
import { type Elf, FLAG_ALLOCATED, SECTION_UNDEFINED } from '../formats/elf.js';
import type { ListedExport } from '../formats/symbol-lists.js';
import { decodeBytes, splitOnce } from '../formats/text.js';
import { nameSlot, THIS_MODULE } from './edit.js';
import { type Field, fieldValue } from './fields.js';
import type { Packing } from './packing.js';
import { type ModuleParameter, readModuleParameters } from './parameter-table.js';
import type { Signature } from './signature.js';
import { summarize } from './summary.js';
import { type ImportedSymbol, readExports, readImports, readVersions } from './symbols.js';

const PAGE_SIZE = 4096;
const TYPE_SECTION = 3;
const FLAG_GPL_ONLY = 1;

/** What must agree between a module and its kernel. */
export interface Build {
  machine: number;
  wordSize: 4 | 8;
  littleEndian: boolean;
  vermagic: string | undefined;
  /** The CRC of `module_layout`, which covers the kernel's core structures. */
  layoutCrc: number | undefined;
  /** The size of `struct module`. */
  layoutSize: number | undefined;
}

export interface Linkage extends Build {
  name: string;
  elfType: number;
  hasSymbols: boolean;
  /** Roughly the memory that it takes. */
  size: number;
  fields: Field[];
  signature: Signature | null;
  signatureError: string | null;
  imports: ImportedSymbol[];
  versions: Map<string, number> | undefined;
  /** Whether it has a `__versions` section. Only that section makes the kernel ignore the release in vermagic. */
  hasBasicVersions: boolean;
  exports: ListedExport[];
  /** By the name that the kernel accepts, with `_` for `-`. */
  parameters: Map<string, ModuleParameter>;
  /** It has an init function but no exit function, so it cannot be unloaded. */
  permanent: boolean;
  /** How its file is compressed. Undefined for a plain file. */
  packing?: Packing;
}

function cString(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return decodeBytes(end < 0 ? bytes : bytes.subarray(0, end));
}

/** What the module's defined symbols show. */
interface Definitions {
  exported: Set<string>;
  gplOnly: Set<string>;
  namespaces: Map<string, string>;
  entryPoints: string[];
}

const DEFINITION_PREFIXES = ['__ks', '__flags_', 'init_module', 'cleanup_module'];

function readDefinitions(elf: Elf): Definitions {
  const found: Definitions = { exported: new Set(), gplOnly: new Set(), namespaces: new Map(), entryPoints: [] };
  const symbols = elf.symbols();
  for (let index = 1; symbols && index < symbols.count; index++) {
    // Most symbols are of no interest here, and decoding their names would be most of the work.
    const nameOffset = symbols.nameOffset(index);
    if (nameOffset >= symbols.names.bytes.length)
      throw badElf(`st_name of symbol ${index} is outside its string table`);
    if (!DEFINITION_PREFIXES.some((prefix) => symbols.names.startsWith(nameOffset, prefix))) continue;
    if (symbols.sectionIndex(index) === SECTION_UNDEFINED) continue;
    const name = symbols.name(index);
    if (name === 'init_module' || name === 'cleanup_module') found.entryPoints.push(name);
    const section = elf.sectionAt(symbols.sectionIndex(index));
    if (!section || symbols.type(index) === TYPE_SECTION) continue;

    const [kind, symbol = ''] = splitOnce(name.slice(2), '_');
    const content = (): Buffer => elf.contentsAt(section.index).subarray(symbols.value(index));
    if (kind === 'ksymtab') found.exported.add(symbol);
    if (kind === 'kstrtabns') found.namespaces.set(symbol, cString(content()));
    // Before Linux 7.1, GPL-only exports have their own section. Since then each export has a byte of flags.
    const isGplOnly =
      (kind === 'ksymtab' && section.name.includes('ksymtab_gpl')) ||
      (kind === 'flags' && section.name.includes('kflagstab') && (content()[0] ?? 0) & FLAG_GPL_ONLY);
    if (isGplOnly) found.gplOnly.add(symbol);
  }
  return found;
}

function memorySize(elf: Elf): number {
  const kept = elf.sections().filter(({ flags, name }) => flags & FLAG_ALLOCATED && !name.startsWith('.init'));
  return Math.max(1, Math.ceil(kept.reduce((sum, { size }) => sum + size, 0) / PAGE_SIZE)) * PAGE_SIZE;
}

export function readLinkage(elf: Elf, fileName: string): Linkage {
  const summary = summarize(elf);
  const { exported, gplOnly, namespaces, entryPoints } = readDefinitions(elf);
  const versionList = readVersions(elf);
  const versions = versionList && new Map(versionList.map(({ name, crc }) => [name, crc]));
  const crcs = new Map(readExports(elf).map(({ name, crc }) => [name, crc]));
  const slot = nameSlot(elf);
  return {
    ...summary,
    name: (slot && cString(slot)) || fieldValue(summary.fields, 'name') || fileName,
    elfType: elf.type,
    machine: elf.machine,
    wordSize: elf.wordSize,
    littleEndian: elf.littleEndian,
    vermagic: fieldValue(summary.fields, 'vermagic'),
    layoutCrc: versions?.get('module_layout'),
    layoutSize: elf.section(THIS_MODULE)?.size,
    hasSymbols: elf.symbols() !== undefined,
    size: memorySize(elf),
    imports: readImports(elf, 'undefined'),
    versions,
    hasBasicVersions: elf.section('__versions') !== undefined,
    exports: [...(exported.size > 0 ? exported : crcs).keys()].map((name) => ({
      name,
      crc: crcs.get(name) ?? 0,
      gplOnly: gplOnly.has(name),
      namespace: namespaces.get(name) ?? '',
    })),
    parameters: readModuleParameters(elf, summary.fields),
    permanent: entryPoints.includes('init_module') && !entryPoints.includes('cleanup_module'),
  };
}
