// What a module gives to others and needs from them.
//
//   __crc_NAME            a symbol for each export; its value is the CRC, or the CRC's offset in its section
//   __ksymtab_strings     the exports' names, each ended by a NUL
//   __versions            64 bytes for each import: the CRC in a word, then the name
//   __version_ext_crcs    4 bytes for each import, beside __version_ext_names, whose names may be of any length
import {
  badElf,
  type Elf,
  SECTION_ABSOLUTE,
  SECTION_UNDEFINED,
  StringTable,
  type SymbolTable,
} from '../formats/elf.js';
import { splitStrings } from '../formats/text.js';

const CRC_PREFIX = '__crc_';
const VERSION_ENTRY_SIZE = 64;
const SPARC_MACHINES = [2, 18, 43];
const SPARC_REGISTER = 13;

/** The linker's own, which the loader fills in or ignores. */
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
  const section = elf.sections[sectionIndex];
  if (!section || value + 4 > section.size) throw badElf(`st_value of symbol ${index} is outside its section`);
  const bytes = elf.contents(section);
  return elf.littleEndian ? bytes.readUInt32LE(value) : bytes.readUInt32BE(value);
}

export function readExports(elf: Elf): VersionedSymbol[] {
  const exports: VersionedSymbol[] = [];
  const symbols = elf.symbols();
  for (let index = 1; symbols && index < symbols.count; index++) {
    if (!symbols.nameStartsWith(index, CRC_PREFIX)) continue;
    exports.push({ name: symbols.name(index).slice(CRC_PREFIX.length), crc: readCrc(elf, symbols, index) });
  }
  if (exports.length > 0) return exports;
  const names = elf.contentsOf('__ksymtab_strings');
  return names ? splitStrings(names).map((name) => ({ name, crc: 0 })) : [];
}

function readExtendedVersions(elf: Elf): VersionedSymbol[] | undefined {
  const crcs = elf.contentsOf('__version_ext_crcs');
  const nameSection = elf.contentsOf('__version_ext_names');
  if (!crcs && !nameSection) return undefined;
  const names = nameSection ? splitStrings(nameSection) : [];
  if (!crcs || names.length * 4 < crcs.length || crcs.length % 4 !== 0) {
    throw badElf('__version_ext_names and __version_ext_crcs do not pair up');
  }
  const numbers = elf.numbers(crcs);
  return names.slice(0, crcs.length / 4).map((name, index) => ({ name, crc: numbers.u32(index * 4) }));
}

/** The CRCs that the module expects of others. Undefined if it was built without. */
export function readVersions(elf: Elf): VersionedSymbol[] | undefined {
  const extended = readExtendedVersions(elf);
  const table = extended ? undefined : elf.contentsOf('__versions');
  if (!table) return extended;
  if (table.length % VERSION_ENTRY_SIZE !== 0) throw badElf('sh_size of __versions is not a whole number of entries');
  const numbers = elf.numbers(table);
  const names = new StringTable(table, 'a name in __versions');
  const versions: VersionedSymbol[] = [];
  for (let at = 0; at < table.length; at += VERSION_ENTRY_SIZE) {
    versions.push({ name: withoutDot(names.at(at + elf.wordSize)), crc: numbers.lowHalf(at) });
  }
  return versions;
}

/** The symbols that the kernel must find for the module, without their CRCs. */
export function readUndefined(elf: Elf): ImportedSymbol[] {
  const imports: ImportedSymbol[] = [];
  const symbols = elf.symbols();
  const hasRegisterSymbols = SPARC_MACHINES.includes(elf.machine);
  for (let index = 1; symbols && index < symbols.count; index++) {
    if (symbols.sectionIndex(index) !== SECTION_UNDEFINED) continue;
    if (hasRegisterSymbols && symbols.type(index) === SPARC_REGISTER) continue;
    const name = symbols.name(index);
    if (name !== '') imports.push({ name, crc: 0, weak: symbols.isWeak(index) });
  }
  return imports;
}

/** The undefined symbols, then the versioned ones that are not among them. */
export function readImports(elf: Elf): ImportedSymbol[] {
  const imports = readUndefined(elf);
  const versions = readVersions(elf) ?? [];
  const byName = new Map<string, ImportedSymbol>();
  if (versions.length > 0) for (const symbol of imports) byName.set(withoutDot(symbol.name), symbol);
  for (const { name, crc } of versions) {
    const symbol = byName.get(name);
    if (symbol) symbol.crc = crc;
    else imports.push({ name, crc, weak: false });
  }
  return imports;
}
