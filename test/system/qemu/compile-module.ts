// Compiles small modules for the guest's kernel, with gcc and no kernel headers.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { Elf } from '../../../src/formats/elf.js';
import { bufferSource } from '../../../src/formats/source.js';
import { THIS_MODULE } from '../../../src/module/edit.js';
import { readLinkage } from '../../../src/module/linkage.js';

const RELOCATION_SIZE = 24;
const SOURCES = join(import.meta.dirname, 'guest');

export interface CompiledModule {
  /** A file in guest/. Without one, the module only imports and exports. */
  source?: string;
  license?: string;
  fields?: string[];
  imports?: string[];
  /** In name order, because the kernel searches them by halving. */
  exports?: { name: string; gplOnly?: boolean; namespace?: string }[];
  permanent?: boolean;
}

/** Linux 7 marks a GPL-only export with a flag. Linux 6 has separate sections for them, and a CRC for each export. */
function exportTable({ exports = [] }: CompiledModule, isLinux7: boolean): string[] {
  return exports.flatMap(({ name, gplOnly, namespace = '' }) => {
    const suffix = gplOnly && !isLinux7 ? '_gpl' : '';
    return [
      `.data; .globl ${name}; ${name}: .long 0`,
      `.section __ksymtab_strings, "a"; __kstrtab_${name}: .asciz "${name}"; __kstrtabns_${name}: .asciz "${namespace}"`,
      `.section __ksymtab${suffix}, "a"; .balign 4`,
      `__ksymtab_${name}: .long ${name} - .; .long __kstrtab_${name} - .; .long __kstrtabns_${name} - .`,
      isLinux7
        ? `.section __kflagstab, "a"; __flags_${name}: .byte ${gplOnly ? 1 : 0}`
        : `.section __kcrctab${suffix}, "a"; .balign 4; __crc_${name}: .long ${crc32(name)}`,
    ];
  });
}

function linkingSource(module: CompiledModule, isLinux7: boolean): string {
  const imports = (module.imports ?? []).map((name) => `.data; .quad ${name}`);
  return `#include "module.h"
    asm(${JSON.stringify([...imports, ...exportTable(module, isLinux7), '.text'].join('\n'))});
    int init_module(void) { return 0; }
    void cleanup_module(void) {}`;
}

/** `model` is one of the kernel's own modules, which shows its vermagic and the layout of `struct module`. */
export function moduleCompiler(model: Buffer, tree: string, directory: string) {
  const elf = new Elf(bufferSource(model));
  const { vermagic, layoutSize, versions } = readLinkage(elf, '');
  // The only pointers that a module's file sets in `struct module` are to its init and exit functions.
  const relocations = elf.contentsOf(`.rela${THIS_MODULE}`);
  const [init, exit] = [0, RELOCATION_SIZE].map((at) => relocations.readUInt32LE(at)).sort((a, b) => a - b);
  const symvers = readFileSync(join(tree, 'Module.symvers'), 'utf8');
  const crcOf = (symbol: string) => new RegExp(`^\\w+(?=\t${symbol}\t)`, 'm').exec(symvers)?.[0] ?? crc32(symbol);

  return (name: string, module: CompiledModule): void => {
    const { source, license = 'Dual MIT/GPL', fields = [], imports = [] } = module;
    const allFields = [`license=${license}`, ...fields, 'retpoline=Y', `name=${name}`, `vermagic=${vermagic}`];
    const macros = {
      NAME: `"${name}"`,
      FIELDS: allFields.map((field) => `"${field}\\0"`).join(' '),
      MODULE_SIZE: layoutSize,
      INIT_OFFSET: init,
      EXIT_OFFSET: exit,
      ...(versions && { VERSIONS: ['module_layout', ...imports].map((symbol) => `{${crcOf(symbol)}, "${symbol}"}`) }),
      ...(module.permanent && { PERMANENT: 1 }),
    };
    const input = source ? readFileSync(join(SOURCES, source)) : linkingSource(module, parseInt(vermagic) >= 7);
    const options = [
      ...['-c', '-O1', '-mcmodel=kernel', '-mno-red-zone', '-mgeneral-regs-only', '-fno-pic', '-fno-stack-protector'],
      ...['-fno-asynchronous-unwind-tables', '-I', SOURCES, '-x', 'c', '-', '-o', join(directory, `${name}.ko`)],
      ...Object.entries(macros).map(([macro, value]) => `-D${macro}=${value}`),
    ];
    execFileSync('gcc', options, { input });
  };
}
