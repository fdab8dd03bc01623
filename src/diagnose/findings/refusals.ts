// The loader's refusals, in words.
import { formatCrc } from '../../formats/symbol-lists.js';
import type { Refusal } from '../../kernel/rules/loader.js';
import { fieldValue } from '../../module/fields.js';
import type { Build, Linkage } from '../../module/linkage.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, type FindingCode } from '../finding.js';
import { listOf } from '../wording.js';

const MACHINES: Readonly<Record<number, string>> = {
  2: 'SPARC',
  3: 'i386',
  8: 'MIPS',
  20: 'PowerPC',
  21: 'PowerPC 64',
  22: 's390',
  40: 'ARM',
  43: 'SPARC 64',
  62: 'x86-64',
  183: 'AArch64',
  243: 'RISC-V',
  258: 'LoongArch',
};

function machineOf({ machine, wordSize, littleEndian }: Build): string {
  return `${MACHINES[machine] ?? `machine ${machine}`} (${wordSize * 8}-bit${littleEndian ? '' : ', big-endian'})`;
}

function releaseOf({ vermagic }: Build): string {
  return vermagic?.split(' ')[0] ?? 'an unknown release';
}

/** A bad value is the fault of whoever gave it, and is reported with the options. */
type ModuleFault = Exclude<Refusal, { rule: 'parameter' }>;

type Wording = [code: FindingCode, message: string, remedy: string];

function symbolsIn(group: ModuleFault[]): string[] {
  return group.flatMap((refusal) => ('symbol' in refusal ? [refusal.symbol] : []));
}

/** `group` holds refusals that differ only in their symbol. */
function describe(tree: ModuleTree, module: Linkage, group: ModuleFault[]): Wording {
  const refusal = group[0]!;
  const { name } = module;
  const symbols = listOf(symbolsIn(group));
  const rebuild = `Rebuild it against the headers of ${tree.release}.`;
  const owner = ('found' in refusal ? refusal.found.owner : null) ?? 'the kernel';
  switch (refusal.rule) {
    case 'disabled':
      return [
        'blocked-by-kernel',
        `loading modules is switched off by ${refusal.by}`,
        'Only a reboot without that setting allows it.',
      ];
    case 'blacklisted':
      return [
        'blocked-by-kernel',
        `module_blacklist= in ${refusal.by} makes the kernel refuse ${name}`,
        'Boot without it in that list.',
      ];
    case 'unsigned':
      return [
        'unsigned',
        `${name} is not signed, and ${refusal.errno === 'EPERM' ? 'lockdown' : 'signature enforcement'} is on (${refusal.by})`,
        'Sign it with a key that the kernel trusts.',
      ];
    case 'signature-damaged':
      return ['signature-damaged', `${name}: ${refusal.reason}`, 'Sign it again, or reinstall it.'];
    case 'not-a-module':
      return [
        'not-a-module',
        `${name} is not a loadable module: ${refusal.reason}`,
        'Use the .ko file as kbuild made it.',
      ];
    case 'machine':
      return [
        'wrong-machine',
        `${name} is built for ${machineOf(module)}, and the kernel for ${machineOf(refusal.kernel)}`,
        rebuild,
      ];
    case 'layout': {
      const { kernel } = refusal;
      const evidence =
        module.layoutCrc === kernel.layoutCrc
          ? `struct module has ${module.layoutSize} bytes, not ${kernel.layoutSize}`
          : `module_layout is ${formatCrc(module.layoutCrc ?? 0)}, not ${formatCrc(kernel.layoutCrc ?? 0)}`;
      return ['wrong-layout', `${name} is built for another kernel, ${releaseOf(module)}: ${evidence}`, rebuild];
    }
    case 'vermagic':
      return [
        'wrong-vermagic',
        `${name} has another vermagic than the kernel\nmodule: ${module.vermagic?.trim()}\nkernel: ${refusal.kernel.vermagic?.trim()}`,
        rebuild,
      ];
    case 'loaded':
      return ['already-loaded', `a module called ${name} is already loaded`, `Unload it first: rmmod ${name}`];
    case 'unknown-symbol': {
      const exporter = tree.exporterOf(refusal.symbol);
      if (exporter === undefined) {
        return [
          'unknown-symbol',
          `${name} needs ${symbols}, which neither the kernel nor an indexed module exports`,
          `Load the module that exports it, or rebuild against ${tree.release}.`,
        ];
      }
      return [
        'unknown-symbol',
        `${name} needs ${symbols} from ${exporter}, which would not be loaded`,
        `Load it first: modprobe ${exporter}`,
      ];
    }
    case 'symbol-version':
      return [
        'symbol-version',
        `${name} was built against another version of ${symbols} than ${owner} has (${refusal.symbol}: ${formatCrc(refusal.wanted)}, not ${formatCrc(refusal.found.crc ?? 0)})`,
        rebuild,
      ];
    case 'namespace': {
      const { namespace } = refusal.found;
      return [
        'missing-namespace',
        `${name} uses ${symbols} without importing the namespace ${namespace}`,
        `Add MODULE_IMPORT_NS for ${namespace} and rebuild it.`,
      ];
    }
    case 'gpl-only': {
      const license = fieldValue(module.fields, 'license');
      const standing = license === undefined ? 'has no licence' : `counts as proprietary (its licence is '${license}')`;
      return [
        'gpl-only-symbol',
        `${name} ${standing}, and only GPL modules may use ${symbols}`,
        'It needs a GPL-compatible MODULE_LICENSE, or to do without.',
      ];
    }
    case 'proprietary-symbol':
      return [
        'gpl-only-symbol',
        `${name} uses GPL-only symbols, so it may not use ${symbols} of the proprietary ${owner}`,
        'It must do without one or the other.',
      ];
    case 'duplicate-export':
      return [
        'duplicate-export',
        `${name} exports ${symbols}, as ${owner} already does`,
        'Only one of the two can be loaded.',
      ];
  }
}

export function damagedModule(module: string, path: string, reason: string): Finding {
  return error('not-a-module', `${module} is damaged, or no module: ${reason}`, {
    module,
    at: path,
    remedy: 'Reinstall or rebuild it.',
  });
}

/** One finding for each kind of refusal, however many symbols it concerns. */
export function refusalFindings(tree: ModuleTree, module: Linkage, path: string, refusals: Refusal[]): Finding[] {
  const groups = new Map<string, ModuleFault[]>();
  refusals.forEach((refusal, position) => {
    if (refusal.rule === 'parameter') return;
    const source =
      'found' in refusal ? [refusal.found.owner, refusal.rule === 'namespace' && refusal.found.namespace] : [];
    const exporter = refusal.rule === 'unknown-symbol' ? tree.exporterOf(refusal.symbol) : '';
    const key = 'symbol' in refusal ? [refusal.rule, exporter, ...source].join() : String(position);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(refusal);
  });
  return [...groups.values()].map((group) => {
    const [code, message, remedy] = describe(tree, module, group.reverse());
    return error(code, message, { remedy, module: module.name, at: path });
  });
}
