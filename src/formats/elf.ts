// The parts of ELF that a kernel module uses. W is the word size, 4 or 8; the byte order is the file's.
//
//   header   0 "\x7fELF"  4 class  5 byte order  16 type:2  18 machine:2  24+2W shoff:W
//            34+3W shentsize:2  36+3W shnum:2  38+3W shstrndx:2
//   section  0 name:4  4 type:4  8 flags:W  8+2W offset:W  8+3W size:W  8+4W link:4  12+4W info:4
import { badElf, Numbers, StringTable, SymbolTable } from './elf-tables.js';
import type { ByteSource } from './source.js';

const MAGIC = 0x7f454c46;
const SECTION_SYMBOLS = 2;
const SECTION_RELA = 4;
const SECTION_NO_BITS = 8;
const SECTION_REL = 9;
const EXTENDED_INDEX = 0xffff;

export const FLAG_ALLOCATED = 2;
export const SECTION_UNDEFINED = 0;
export const SECTION_ABSOLUTE = 0xfff1;

export interface Section {
  index: number;
  name: string;
  flags: number;
  /** The bytes it has in the file. */
  size: number;
  /** Where its header is in the file. */
  headerOffset: number;
}

function isElf(head: Buffer): boolean {
  return head.length >= 4 && head.readUInt32BE(0) === MAGIC;
}

export class Elf {
  readonly wordSize: 4 | 8;
  readonly littleEndian: boolean;
  readonly type: number;
  readonly machine: number;
  readonly sectionCount: number;
  private readonly tableOffset: number;
  private readonly entrySize: number;
  private readonly table: Numbers;
  private readonly sectionNames: StringTable;
  /** By index, made on first use: a scan reads only a few of a module's fifty sections. */
  private readonly knownSections: (Section | undefined)[] = [];
  private readonly sectionContents = new Map<number, Buffer>();
  private symbolTable: SymbolTable | undefined;

  constructor(readonly source: ByteSource) {
    const head = source.read(0, Math.min(64, source.size));
    if (!isElf(head)) throw badElf(source.size === 0 ? 'the file is empty' : 'not an ELF file');
    if (head.length < (head[4] === 1 ? 52 : 64)) throw badElf('the ELF header is truncated');
    if (head[4] !== 1 && head[4] !== 2) throw badElf(`EI_CLASS is ${head[4]}, neither 32-bit nor 64-bit`);
    if (head[5] !== 1 && head[5] !== 2) throw badElf(`EI_DATA is ${head[5]}, neither byte order`);
    const word = (this.wordSize = head[4] === 1 ? 4 : 8);
    this.littleEndian = head[5] === 1;
    const header = this.numbers(head);
    this.type = header.u16(16);
    this.machine = header.u16(18);
    this.entrySize = 16 + 6 * word;
    this.tableOffset = header.word(24 + 2 * word);
    this.sectionCount = this.countSections(header);
    this.table = this.numbers(source.read(this.tableOffset, this.sectionCount * this.entrySize));

    const stated = header.u16(38 + 3 * word);
    const namesIndex = stated === EXTENDED_INDEX ? this.linkOf(0) : stated;
    if (namesIndex >= this.sectionCount) throw badElf(`e_shstrndx is ${namesIndex}, which is no section`);
    this.checkRanges();
    this.sectionNames = new StringTable(this.contentsAt(namesIndex), "a section's sh_name");
  }

  numbers(bytes: Buffer): Numbers {
    return new Numbers(bytes, this.littleEndian, this.wordSize);
  }

  sectionAt(index: number): Section | undefined {
    if (index >= this.sectionCount) return undefined;
    const at = index * this.entrySize;
    return (this.knownSections[index] ??= {
      index,
      name: this.sectionNames.at(this.table.u32(at)),
      flags: this.table.lowHalf(at + 8),
      size: this.sizeOf(index),
      headerOffset: this.tableOffset + at,
    });
  }

  sections(): Section[] {
    return Array.from({ length: this.sectionCount }, (_, index) => this.sectionAt(index)!);
  }

  section(name: string): Section | undefined {
    return this.sectionAt(this.indexOf(name));
  }

  contentsOf(name: string): Buffer | undefined {
    const index = this.indexOf(name);
    return index < this.sectionCount ? this.contentsAt(index) : undefined;
  }

  /** The index must be a section's. */
  contentsAt(index: number): Buffer {
    let bytes = this.sectionContents.get(index);
    if (!bytes) this.sectionContents.set(index, (bytes = this.source.read(this.offsetOf(index), this.sizeOf(index))));
    return bytes;
  }

  /** Undefined in a stripped file. */
  symbols(): SymbolTable | undefined {
    for (let index = this.sectionCount - 1; index > 0 && !this.symbolTable; index--) {
      if (this.typeOf(index) !== SECTION_SYMBOLS) continue;
      const link = this.linkOf(index);
      if (link >= this.sectionCount) throw badElf(`the symbol table's sh_link is ${link}, which is no section`);
      const names = new StringTable(this.contentsAt(link), "a symbol's st_name");
      this.symbolTable = new SymbolTable(
        this.numbers(this.contentsAt(index)),
        this.sizeOf(index),
        names,
        this.wordSize,
      );
    }
    return this.symbolTable;
  }

  /** The relocations that apply to the section with this index. Undefined if it has none. */
  relocationsFor(target: number): { bytes: Buffer; hasAddends: boolean } | undefined {
    for (let index = 1; index < this.sectionCount; index++) {
      const type = this.typeOf(index);
      if (type !== SECTION_RELA && type !== SECTION_REL) continue;
      if (this.table.u32(index * this.entrySize + 12 + 4 * this.wordSize) !== target) continue;
      return { bytes: this.contentsAt(index), hasAddends: type === SECTION_RELA };
    }
    return undefined;
  }

  /** Returns the number of sections if none has this name. */
  private indexOf(name: string): number {
    const { sectionNames } = this;
    for (let index = 1; index < this.sectionCount; index++) {
      const offset = this.table.u32(index * this.entrySize);
      if (offset >= sectionNames.bytes.length) throw badElf(`sh_name of section ${index} is outside its string table`);
      if (sectionNames.bytes[offset + name.length] === 0 && sectionNames.startsWith(offset, name)) return index;
    }
    return this.sectionCount;
  }

  private typeOf(index: number): number {
    return this.table.u32(index * this.entrySize + 4);
  }

  private isInFile(index: number): boolean {
    return index > 0 && this.typeOf(index) !== SECTION_NO_BITS;
  }

  private offsetOf(index: number): number {
    return this.isInFile(index) ? this.table.word(index * this.entrySize + 8 + 2 * this.wordSize) : 0;
  }

  private sizeOf(index: number): number {
    return this.isInFile(index) ? this.table.word(index * this.entrySize + 8 + 3 * this.wordSize) : 0;
  }

  private linkOf(index: number): number {
    return this.table.u32(index * this.entrySize + 8 + 4 * this.wordSize);
  }

  private countSections(header: Numbers): number {
    const { source, tableOffset, entrySize, wordSize } = this;
    const statedEntrySize = header.u16(34 + 3 * wordSize);
    if (tableOffset === 0) throw badElf('e_shoff is 0: there is no section table');
    if (statedEntrySize !== entrySize) throw badElf(`e_shentsize is ${statedEntrySize}, not ${entrySize}`);
    if (tableOffset + entrySize > source.size) throw badElf('e_shoff puts the section table past the end of the file');
    // A count that is too large for the header is stored in section 0.
    const count =
      header.u16(36 + 3 * wordSize) || this.numbers(source.read(tableOffset, entrySize)).word(8 + 3 * wordSize);
    if (count === 0) throw badElf('e_shnum is 0: there are no sections');
    if (tableOffset + count * entrySize > source.size) throw badElf('e_shnum puts sections past the end of the file');
    return count;
  }

  private checkRanges(): void {
    const { size } = this.source;
    for (let index = 1; index < this.sectionCount; index++) {
      const offset = this.offsetOf(index);
      if (offset + this.sizeOf(index) <= size) continue;
      throw badElf(`${offset > size ? 'sh_offset' : 'sh_size'} of section ${index} is past the end of the file`);
    }
  }
}
