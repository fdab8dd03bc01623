// The loader's refusals, in words.
import { moduleNameOf } from '../../formats/names.js';
import { shellQuote } from '../../formats/shell-quote.js';
import { formatCrc } from '../../formats/symbol-lists.js';
import { reservedFor } from '../../kernel/rules/linking.js';
import type { Refusal } from '../../kernel/rules/loader.js';
import { fieldValue } from '../../module/fields.js';
import type { Linkage } from '../../module/linkage.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding } from '../finding.js';
import { listOf } from '../wording.js';
import { runDepmod } from '../remedies.js';
import { lateSignatureRemedy, signingSteps } from './packing.js';
import { type LoadedModules, unloadingAdvice } from './unloading.js';
import { describeWrongBuild, rebuildAdvice, type Wording } from './wrong-build.js';

/** A refused parameter is the fault of whoever gave it, and is reported with the options. */
type ModuleFault = Exclude<Refusal, { rule: 'parameter' | 'hardware-parameter' }>;
type SymbolFault = Extract<ModuleFault, { symbol: string }>;

interface Subject {
  tree: ModuleTree;
  module: Linkage;
  path: string;
  loaded: LoadedModules;
}

function describeMissing({ tree, module: { name }, path, loaded }: Subject, symbol: string, symbols: string): Wording {
  const exporter = tree.exporterOf(symbol);
  if (exporter === undefined) {
    const message = `${name} needs ${symbols}, which neither the kernel nor an indexed module exports`;
    const remedy = `Install the module that exports it and run depmod, or rebuild ${name} against ${tree.release}.`;
    return ['unknown-symbol', message, remedy];
  }
  if (loaded.has(exporter)) {
    const message = `${name} needs ${symbols}, which the installed ${exporter} exports and the loaded ${exporter} does not`;
    return ['unknown-symbol', message, unloadingAdvice(exporter, loaded)];
  }
  const fileName = moduleNameOf(path);
  const isIndexStale = tree.module(fileName)?.path === path && !tree.dependenciesOf(fileName).includes(exporter);
  const ignoreInstall = tree.config.install.first(exporter) ? '--ignore-install ' : '';
  const remedy = isIndexStale
    ? `The index does not list that dependency. ${runDepmod(tree)}`
    : `Load it first: modprobe ${ignoreInstall}${shellQuote(exporter)}`;
  return ['unknown-symbol', `${name} needs ${symbols} from ${exporter}, which would not be loaded`, remedy];
}

/** `symbols` lists all the symbols that were refused for the same reason. */
function describeSymbols(subject: Subject, refusal: SymbolFault, symbols: string): Wording {
  const { tree, module, loaded } = subject;
  const { name } = module;
  const exporter = 'found' in refusal ? refusal.found.owner : null;
  const owner = exporter ?? 'the kernel';
  switch (refusal.rule) {
    case 'unknown-symbol':
      return describeMissing(subject, refusal.symbol, symbols);
    case 'symbol-version':
      return [
        'symbol-version',
        `${name} was built against a different version of ${symbols} than ${owner} has (${refusal.symbol}: ${formatCrc(refusal.wanted)}, not ${formatCrc(refusal.found.crc!)})`,
        exporter === null
          ? rebuildAdvice(module, tree.release)
          : `Rebuild it against the Module.symvers of the ${exporter} that is in use, or install both from the same build.`,
      ];
    case 'namespace':
      return [
        'missing-namespace',
        `${name} uses ${symbols} without importing the namespace ${refusal.found.namespace}`,
        `Add MODULE_IMPORT_NS for ${refusal.found.namespace} and rebuild it.`,
      ];
    case 'reserved-symbol':
      return [
        'reserved-symbol',
        `${name} uses ${symbols}, which ${owner} exports only to ${listOf(reservedFor(refusal.found.namespace)!)}`,
        `Get a version of ${name} that does not use these symbols.`,
      ];
    case 'gpl-only': {
      const license = fieldValue(module.fields, 'license');
      const restriction = `only GPL modules may use ${symbols}`;
      if (refusal.taintedBy !== undefined) {
        const message = `${name} counts as proprietary because it uses symbols of ${refusal.taintedBy}, and ${restriction}`;
        return ['gpl-only-symbol', message, `Stop using either the GPL-only symbols or those of ${refusal.taintedBy}.`];
      }
      const status = license === undefined ? 'has no licence' : `counts as proprietary (its licence is '${license}')`;
      const remedy = 'Use a GPL-compatible licence, or stop using these symbols.';
      return ['gpl-only-symbol', `${name} ${status}, and ${restriction}`, remedy];
    }
    case 'proprietary-symbol':
      return [
        'gpl-only-symbol',
        `${name} uses GPL-only symbols, so it may not use ${symbols} of the proprietary ${owner}`,
        `Stop using either the GPL-only symbols or those of ${owner}.`,
      ];
    case 'duplicate-export':
      return [
        'duplicate-export',
        `${name} exports ${symbols}, as ${owner} already does`,
        exporter === null
          ? `The kernel has this code built in. Remove ${name}, or rebuild it without these exports.`
          : `It cannot be loaded together with ${exporter}.${loaded.has(exporter) ? ` ${unloadingAdvice(exporter, loaded)}` : ''}`,
      ];
  }
}

function describeModule({ tree, module, path, loaded }: Subject, refusal: Exclude<ModuleFault, SymbolFault>): Wording {
  const { name, packing } = module;
  const signedLate = `${name} was signed after it was compressed`;
  switch (refusal.rule) {
    case 'disabled':
      return ['blocked-by-kernel', `loading modules is disabled by ${refusal.by}`, 'Reboot without that setting.'];
    case 'blacklisted':
      return [
        'blocked-by-kernel',
        `module_blacklist= in ${refusal.by} makes the kernel refuse ${name}`,
        `Remove ${name} from that list, and reboot.`,
      ];
    case 'undecodable':
      return [
        'signature-misplaced',
        `${signedLate}, so the file cannot be decompressed`,
        lateSignatureRemedy(path, packing!),
      ];
    case 'unsigned': {
      const policy = `${refusal.errno === 'EPERM' ? 'lockdown' : 'signature enforcement'} is on (${refusal.by})`;
      if (packing?.lateSignatureAt !== undefined) {
        const message = `${signedLate}, so the kernel sees no signature, and ${policy}`;
        return ['signature-misplaced', message, lateSignatureRemedy(path, packing)];
      }
      const status = module.signature ? 'has no signature that the kernel accepts' : 'is not signed';
      return [
        'unsigned',
        `${name} ${status}, and ${policy}`,
        signingSteps(packing, 'with a key that the kernel trusts'),
      ];
    }
    case 'signature-damaged':
      return ['signature-damaged', `${name}: ${refusal.reason}`, `${signingSteps(packing, 'again')} Or reinstall it.`];
    case 'not-a-module':
      return [
        'not-a-module',
        `${name} is not a loadable module: ${refusal.reason}`,
        'Use the .ko file as kbuild made it.',
      ];
    case 'forcing':
      return [
        'wrong-vermagic',
        `${name} has no ${refusal.lacks}, and the kernel is built without CONFIG_MODULE_FORCE_LOAD`,
        rebuildAdvice(module, tree.release),
      ];
    case 'loaded':
      return ['already-loaded', `a module called ${name} is already loaded`, unloadingAdvice(name, loaded)];
    case 'namespace-import':
      return [
        'reserved-symbol',
        `${name} imports the namespace ${refusal.namespace}, and the kernel forbids importing a 'module:' namespace`,
        'Remove that MODULE_IMPORT_NS and rebuild it.',
      ];
    default:
      return describeWrongBuild(module, tree.release, refusal);
  }
}

export function damagedModule(module: string, path: string, reason: string): Finding {
  return error('not-a-module', `${module} is damaged, or is not a module: ${reason}`, {
    module,
    at: path,
    remedy: 'Reinstall or rebuild it.',
  });
}

/** Refusals with the same key differ only in their symbol. */
function groupKey(tree: ModuleTree, refusal: SymbolFault): string {
  if (refusal.rule === 'unknown-symbol') return [refusal.rule, tree.exporterOf(refusal.symbol)].join();
  if (refusal.rule === 'gpl-only') return refusal.rule;
  const isAboutNamespace = refusal.rule === 'namespace' || refusal.rule === 'reserved-symbol';
  return [refusal.rule, refusal.found.owner, isAboutNamespace && refusal.found.namespace].join();
}

/** One finding for each kind of refusal, however many symbols it concerns. */
export function refusalFindings(
  tree: ModuleTree,
  module: Linkage,
  path: string,
  refusals: Refusal[],
  loaded: LoadedModules = new Map(),
): Finding[] {
  const subject: Subject = { tree, module, path, loaded };
  const isUndecodable = refusals.some(({ rule }) => rule === 'undecodable');
  const groups = new Map<string, { refusal: ModuleFault; symbols: string[] }>();
  refusals.forEach((refusal, position) => {
    if (refusal.rule === 'parameter' || refusal.rule === 'hardware-parameter') return;
    if (refusal.rule === 'unsigned' && isUndecodable) return;
    const key = 'symbol' in refusal ? groupKey(tree, refusal) : String(position);
    const symbols = groups.get(key)?.symbols ?? [];
    if ('symbol' in refusal) symbols.push(refusal.symbol);
    groups.set(key, { refusal, symbols });
  });
  return [...groups.values()].map(({ refusal, symbols }) => {
    const [code, message, remedy] =
      'symbol' in refusal
        ? describeSymbols(subject, refusal, listOf(symbols.reverse()))
        : describeModule(subject, refusal);
    return error(code, message, { remedy, module: module.name, at: path });
  });
}
