// A module as the kernel's loader sees it.
import { type Elf, FLAG_ALLOCATED, SECTION_UNDEFINED } from '../formats/elf.js';
import { withUnderscores } from '../formats/names.js';
import type { ListedExport } from '../formats/symbol-lists.js';
import { decodeBytes, splitOnce } from '../formats/text.js';
import { nameSlot, THIS_MODULE } from './edit.js';
import { collectParameters, type Field, fieldValue } from './fields.js';
import type { Signature } from './signature.js';
import { summarize } from './summary.js';
import { type ImportedSymbol, readExports, readImports, readVersions } from './symbols.js';

const PAGE_SIZE = 4096;

/** What must agree between a module and its kernel. */
export interface Build {
  machine: number;
  wordSize: 4 | 8;
  littleEndian: boolean;
  vermagic: string | undefined;
  /** The CRC of `module_layout`, which stands for the kernel's core structures. */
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
  exports: ListedExport[];
  /** Each parameter's type, or null if the module parses it itself. */
  parameters: Map<string, string | null>;
  /** It can be started but not stopped. */
  permanent: boolean;
}

function cString(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return decodeBytes(end < 0 ? bytes : bytes.subarray(0, end));
}

/** What only the names and sections of defined symbols tell. */
interface Definitions {
  exportSections: Map<string, string>;
  namespaces: Map<string, string>;
  parameters: string[];
  entryPoints: string[];
}

function readDefinitions(elf: Elf): Definitions {
  const found: Definitions = { exportSections: new Map(), namespaces: new Map(), parameters: [], entryPoints: [] };
  const symbols = elf.symbols();
  for (let index = 1; symbols && index < symbols.count; index++) {
    const section = elf.sectionAt(symbols.sectionIndex(index));
    if (symbols.sectionIndex(index) === SECTION_UNDEFINED) continue;
    const name = symbols.name(index);
    if (name === 'init_module' || name === 'cleanup_module') found.entryPoints.push(name);
    if (!section || name === section.name || !name.startsWith('__')) continue;
    const [kind, subject = ''] = splitOnce(name.slice(2), '_');
    if (kind === 'ksymtab') found.exportSections.set(subject, section.name);
    if (kind === 'kstrtabns')
      found.namespaces.set(subject, cString(elf.contentsAt(section.index).subarray(symbols.value(index))));
    if (kind === 'param' && section.name === '__param') found.parameters.push(subject);
  }
  return found;
}

function memorySize(elf: Elf): number {
  const kept = elf.sections().filter(({ flags, name }) => flags & FLAG_ALLOCATED && !name.startsWith('.init'));
  return Math.max(1, Math.ceil(kept.reduce((sum, { size }) => sum + size, 0) / PAGE_SIZE)) * PAGE_SIZE;
}

export function readLinkage(elf: Elf, fileName: string): Linkage {
  const summary = summarize(elf);
  const { exportSections, namespaces, parameters, entryPoints } = readDefinitions(elf);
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
    exports: [...(exportSections.size > 0 ? exportSections : crcs).keys()].map((name) => ({
      name,
      crc: crcs.get(name) ?? 0,
      gplOnly: exportSections.get(name)?.includes('ksymtab_gpl') ?? false,
      namespace: namespaces.get(name) ?? '',
    })),
    parameters: new Map([
      ...parameters.map((name) => [name, null] as const),
      ...collectParameters(summary.fields).map(({ name, type }) => [withUnderscores(name), type] as const),
    ]),
    permanent: entryPoints.includes('init_module') && !entryPoints.includes('cleanup_module'),
  };
}
