// The symbols that a module exports and imports.
//
//   __crc_NAME            a symbol for each export; its value is the CRC, or the CRC's offset in its section
//   __ksymtab_strings     the exports' names, each ended by a NUL
//   __versions            64 bytes for each import: the CRC in a word, then the name
//   __version_ext_crcs    4 bytes for each import, beside __version_ext_names, whose names may be of any length
import { badElf, StringTable, type SymbolTable } from '../formats/elf-tables.js';
import { type Elf, SECTION_ABSOLUTE, SECTION_UNDEFINED } from '../formats/elf.js';
import { splitStrings } from '../formats/text.js';
import { NameList } from './name-list.js';

const CRC_PREFIX = '__crc_';
const VERSION_ENTRY_SIZE = 64;
const SPARC_MACHINES = [2, 18, 43];
const SPARC_REGISTER = 13;

/** Symbols that the linker creates. The loader fills them in or ignores them. */
export const LINKER_SYMBOLS: readonly string[] = ['_GLOBAL_OFFSET_TABLE_', 'TOC.', '__this_module'];

export interface VersionedSymbol {
  name: string;
  /** 0 if the module was built without symbol versions. */
  crc: number;
}

export interface ImportedSymbol extends VersionedSymbol {
  /** The module loads without it. */
  weak: boolean;
}

/** PowerPC marks a function's entry point with a leading dot, which its export does not have. */
export function withoutDot(name: string): string {
  return name.charCodeAt(0) === 0x2e ? name.slice(1) : name;
}

function readCrc(elf: Elf, symbols: SymbolTable, index: number): number {
  const sectionIndex = symbols.sectionIndex(index);
  const value = symbols.value(index);
  if (sectionIndex === SECTION_ABSOLUTE || sectionIndex === SECTION_UNDEFINED) return value;
  const bytes = sectionIndex < elf.sectionCount ? elf.contentsAt(sectionIndex) : undefined;
  if (!bytes || value + 4 > bytes.length) throw badElf(`st_value of symbol ${index} is outside its section`);
  return elf.littleEndian ? bytes.readUInt32LE(value) : bytes.readUInt32BE(value);
}

export function readExports(elf: Elf): VersionedSymbol[] {
  const exports: VersionedSymbol[] = [];
  const symbols = elf.symbols();
  // Most modules export nothing, and one search of the names shows that faster than a look at each symbol.
  const hasCrcs = symbols?.names.bytes.includes(CRC_PREFIX);
  for (let index = 1; symbols && hasCrcs && index < symbols.count; index++) {
    if (!symbols.names.startsWith(symbols.nameOffset(index), CRC_PREFIX)) continue;
    exports.push({ name: symbols.name(index).slice(CRC_PREFIX.length), crc: readCrc(elf, symbols, index) });
  }
  if (exports.length > 0) return exports;
  const names = elf.contentsOf('__ksymtab_strings');
  return names ? splitStrings(names).map((name) => ({ name, crc: 0 })) : [];
}

type VersionVisitor = (names: StringTable, nameOffset: number, crc: number) => void;

function visitExtendedVersions(
  elf: Elf,
  crcs: Buffer | undefined,
  table: Buffer | undefined,
  visit: VersionVisitor,
): void {
  if (!crcs || !table || crcs.length % 4 !== 0) throw badElf('__version_ext_names and __version_ext_crcs do not match');
  const names = new StringTable(table, 'a name in __version_ext_names');
  const numbers = elf.numbers(crcs);
  for (let at = 0, offset = 0; at < crcs.length; at += 4, offset = names.endOf(offset) + 1)
    visit(names, offset, numbers.u32(at));
}

/** Returns whether the module has versions at all. The kernel prefers the extended ones, and so do we. */
function visitVersions(elf: Elf, visit: VersionVisitor): boolean {
  const [crcs, extendedNames] = [elf.contentsOf('__version_ext_crcs'), elf.contentsOf('__version_ext_names')];
  if (crcs || extendedNames) {
    visitExtendedVersions(elf, crcs, extendedNames, visit);
    return true;
  }
  const table = elf.contentsOf('__versions');
  if (!table) return false;
  if (table.length % VERSION_ENTRY_SIZE !== 0) throw badElf('sh_size of __versions is not a whole number of entries');
  const numbers = elf.numbers(table);
  const names = new StringTable(table, 'a name in __versions');
  for (let at = 0; at < table.length; at += VERSION_ENTRY_SIZE) visit(names, at + elf.wordSize, numbers.lowHalf(at));
  return true;
}

/** The CRCs that the module expects of others. Undefined if it was built without. */
export function readVersions(elf: Elf): VersionedSymbol[] | undefined {
  const versions: VersionedSymbol[] = [];
  const add: VersionVisitor = (names, offset, crc) => versions.push({ name: withoutDot(names.at(offset)), crc });
  return visitVersions(elf, add) ? versions : undefined;
}

/** A module's imports, without a string or an object for each: a tree has 300,000. */
export interface PackedImports {
  /** Each ended by a NUL. */
  names: string;
  crcs: number[];
  /** Positions of the weak ones. */
  weak: number[];
  /** The rest are only named in the versions, as `module_layout` is, and the kernel does not link them. */
  undefinedCount: number;
}

const importNames = new NameList();

/** The undefined symbols, then the versioned ones that are not among them. */
export function readPackedImports(elf: Elf): PackedImports {
  const crcs: number[] = [];
  const weak: number[] = [];
  const symbols = elf.symbols();
  const hasRegisterSymbols = SPARC_MACHINES.includes(elf.machine);
  importNames.clear();
  for (let index = 1; symbols && index < symbols.count; index++) {
    if (symbols.sectionIndex(index) !== SECTION_UNDEFINED) continue;
    if (hasRegisterSymbols && symbols.type(index) === SPARC_REGISTER) continue;
    const start = symbols.nameOffset(index);
    const end = symbols.names.endOf(start);
    if (end === start) continue;
    const position = importNames.intern(symbols.names.bytes, start, end);
    crcs[position] = 0;
    if (symbols.isWeak(index)) weak.push(position);
  }
  const undefinedCount = crcs.length;
  visitVersions(
    elf,
    (names, offset, crc) => (crcs[importNames.intern(names.bytes, offset, names.endOf(offset))] = crc),
  );
  return { names: importNames.toString(), crcs, weak, undefinedCount };
}

export function readImports(elf: Elf, which: 'all' | 'undefined' = 'all'): ImportedSymbol[] {
  const { names, crcs, weak, undefinedCount } = readPackedImports(elf);
  const weakPositions = new Set(weak);
  return names
    .split('\0', which === 'all' ? crcs.length : undefinedCount)
    .map((name, position) => ({ name, crc: crcs[position]!, weak: weakPositions.has(position) }));
}
