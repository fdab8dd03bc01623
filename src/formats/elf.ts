// The parts of ELF that a kernel module uses. W is the word size, 4 or 8; the byte order is the file's.
//
//   header   0 "\x7fELF"  4 class  5 byte order  16 type:2  18 machine:2  24+2W shoff:W
//            34+3W shentsize:2  36+3W shnum:2  38+3W shstrndx:2
//   section  0 name:4  4 type:4  8 flags:W  8+2W offset:W  8+3W size:W  8+4W link:4
//   symbol   32-bit: name:4 value:4 size:4 info:1 other:1 shndx:2
//            64-bit: name:4 info:1 other:1 shndx:2 value:8 size:8
import { isAscii } from 'node:buffer';
import { KmodError } from '../errors.js';
import type { ByteSource } from './source.js';
import { decodeBytes } from './text.js';

const MAGIC = 0x7f454c46;
const SECTION_SYMBOLS = 2;
const SECTION_NO_BITS = 8;
const EXTENDED_INDEX = 0xffff;
// The kernel allows symbols 512 bytes. A bound keeps a table of overlapping names from costing its size squared.
const MAX_NAME_LENGTH = 4096;

export const FLAG_ALLOCATED = 2;
export const SECTION_UNDEFINED = 0;
export const SECTION_ABSOLUTE = 0xfff1;

export interface Section {
  name: string;
  type: number;
  flags: number;
  offset: number;
  /** The bytes it has in the file. */
  size: number;
  link: number;
  /** Where its header is in the file. */
  headerOffset: number;
}

export function badElf(reason: string): KmodError {
  return new KmodError('KMOD_BAD_ELF', reason);
}

export function isElf(head: Buffer): boolean {
  return head.length >= 4 && head.readUInt32BE(0) === MAGIC;
}

/** Numbers in the file's byte order and word size. */
export class Numbers {
  private readonly view: DataView;

  constructor(
    bytes: Buffer,
    private readonly littleEndian: boolean,
    private readonly wordSize: 4 | 8,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  u8(at: number): number {
    return this.view.getUint8(at);
  }

  u16(at: number): number {
    return this.view.getUint16(at, this.littleEndian);
  }

  u32(at: number): number {
    return this.view.getUint32(at, this.littleEndian);
  }

  /** The low 32 bits of a word. */
  lowHalf(at: number): number {
    return this.u32(this.wordSize === 8 && !this.littleEndian ? at + 4 : at);
  }

  /** Inexact above 2^53, which is out of any file's range anyway. */
  word(at: number): number {
    const high = this.wordSize === 8 ? this.u32(this.littleEndian ? at + 4 : at) : 0;
    return high === 0 ? this.lowHalf(at) : high * 2 ** 32 + this.lowHalf(at);
  }
}

/** NUL-ended strings by offset. Decoding the table once is several times as fast as decoding each name. */
export class StringTable {
  private readonly text: string;
  private readonly ascii: boolean;

  constructor(
    private readonly bytes: Buffer,
    private readonly field: string,
  ) {
    if (bytes.length > 2 ** 28) throw badElf(`the string table for ${field} is larger than 256 MiB`);
    this.text = bytes.toString('latin1');
    this.ascii = isAscii(bytes);
  }

  at(offset: number): string {
    const end = this.text.indexOf('\0', offset);
    if (end < 0) throw badElf(`${this.field} points outside its string table`);
    if (end - offset > MAX_NAME_LENGTH) throw badElf(`${this.field} is longer than ${MAX_NAME_LENGTH} bytes`);
    return this.ascii ? this.text.slice(offset, end) : decodeBytes(this.bytes.subarray(offset, end));
  }

  startsWith(offset: number, prefix: string): boolean {
    return this.text.startsWith(prefix, offset);
  }
}

/** Symbols by index. A tree has about a million, so none becomes an object. */
export class SymbolTable {
  readonly count: number;
  private readonly entrySize: number;
  private readonly infoAt: number;
  private readonly valueAt: number;

  constructor(
    private readonly entries: Numbers,
    size: number,
    private readonly names: StringTable,
    wordSize: 4 | 8,
  ) {
    this.entrySize = wordSize === 8 ? 24 : 16;
    this.infoAt = wordSize === 8 ? 4 : 12;
    this.valueAt = wordSize;
    if (size % this.entrySize !== 0) throw badElf("the symbol table's sh_size is not a whole number of symbols");
    this.count = size / this.entrySize;
  }

  name(index: number): string {
    return this.names.at(this.entries.u32(index * this.entrySize));
  }

  nameStartsWith(index: number, prefix: string): boolean {
    return this.names.startsWith(this.entries.u32(index * this.entrySize), prefix);
  }

  /** The low 32 bits, which hold any CRC or offset. */
  value(index: number): number {
    return this.entries.lowHalf(index * this.entrySize + this.valueAt);
  }

  type(index: number): number {
    return this.entries.u8(index * this.entrySize + this.infoAt) & 0xf;
  }

  isWeak(index: number): boolean {
    return this.entries.u8(index * this.entrySize + this.infoAt) >> 4 === 2;
  }

  sectionIndex(index: number): number {
    return this.entries.u16(index * this.entrySize + this.infoAt + 2);
  }
}

export class Elf {
  readonly wordSize: 4 | 8;
  readonly littleEndian: boolean;
  readonly type: number;
  readonly machine: number;
  readonly sections: Section[] = [];
  private readonly sectionContents = new Map<Section, Buffer>();
  private symbolTable: SymbolTable | undefined;

  constructor(readonly source: ByteSource) {
    const head = source.read(0, Math.min(64, source.size));
    if (!isElf(head)) throw badElf(source.size === 0 ? 'the file is empty' : 'not an ELF file');
    if (head.length < (head[4] === 1 ? 52 : 64)) throw badElf('the ELF header is cut short');
    if (head[4] !== 1 && head[4] !== 2) throw badElf(`EI_CLASS is ${head[4]}, neither 32-bit nor 64-bit`);
    if (head[5] !== 1 && head[5] !== 2) throw badElf(`EI_DATA is ${head[5]}, neither byte order`);
    this.wordSize = head[4] === 1 ? 4 : 8;
    this.littleEndian = head[5] === 1;
    const header = this.numbers(head);
    this.type = header.u16(16);
    this.machine = header.u16(18);
    this.readSections(header);
  }

  numbers(bytes: Buffer): Numbers {
    return new Numbers(bytes, this.littleEndian, this.wordSize);
  }

  section(name: string): Section | undefined {
    return this.sections.find((section) => section.name === name);
  }

  contents(section: Section): Buffer {
    let bytes = this.sectionContents.get(section);
    if (!bytes) this.sectionContents.set(section, (bytes = this.source.read(section.offset, section.size)));
    return bytes;
  }

  contentsOf(name: string): Buffer | undefined {
    const section = this.section(name);
    return section && this.contents(section);
  }

  /** Undefined in a stripped file. */
  symbols(): SymbolTable | undefined {
    if (this.symbolTable) return this.symbolTable;
    const table = this.sections.find((section) => section.type === SECTION_SYMBOLS);
    if (!table) return undefined;
    const strings = this.sections[table.link];
    if (!strings) throw badElf(`the symbol table's sh_link is ${table.link}, which is no section`);
    const names = new StringTable(this.contents(strings), "a symbol's st_name");
    return (this.symbolTable = new SymbolTable(this.numbers(this.contents(table)), table.size, names, this.wordSize));
  }

  private readSections(header: Numbers): void {
    const word = this.wordSize;
    const fileSize = this.source.size;
    const entrySize = 16 + 6 * word;
    const tableOffset = header.word(24 + 2 * word);
    const statedEntrySize = header.u16(34 + 3 * word);
    if (tableOffset === 0) throw badElf('e_shoff is 0: there is no section table');
    if (statedEntrySize !== entrySize) throw badElf(`e_shentsize is ${statedEntrySize}, not ${entrySize}`);
    if (tableOffset + entrySize > fileSize) throw badElf('e_shoff puts the section table past the end of the file');

    // Numbers too large for the header stand in section 0.
    const count =
      header.u16(36 + 3 * word) || this.numbers(this.source.read(tableOffset, entrySize)).word(8 + 3 * word);
    if (count === 0) throw badElf('e_shnum is 0: there are no sections');
    if (tableOffset + count * entrySize > fileSize) throw badElf('e_shnum puts sections past the end of the file');
    const table = this.numbers(this.source.read(tableOffset, count * entrySize));

    for (let index = 0, at = 0; index < count; index++, at += entrySize) {
      const type = table.u32(at + 4);
      const inFile = index > 0 && type !== SECTION_NO_BITS;
      const offset = inFile ? table.word(at + 8 + 2 * word) : 0;
      const size = inFile ? table.word(at + 8 + 3 * word) : 0;
      if (offset + size > fileSize) {
        throw badElf(`${offset > fileSize ? 'sh_offset' : 'sh_size'} of section ${index} is past the end of the file`);
      }
      const flags = table.lowHalf(at + 8);
      const link = table.u32(at + 8 + 4 * word);
      this.sections.push({ name: '', type, flags, offset, size, link, headerOffset: tableOffset + at });
    }

    const statedIndex = header.u16(38 + 3 * word);
    const nameSection = this.sections[statedIndex === EXTENDED_INDEX ? this.sections[0]!.link : statedIndex];
    if (!nameSection) throw badElf(`e_shstrndx is ${statedIndex}, which is no section`);
    const names = new StringTable(this.contents(nameSection), "a section's sh_name");
    for (let index = 1; index < count; index++) this.sections[index]!.name = names.at(table.u32(index * entrySize));
  }
}
