// Why a kernel refuses a module: Linux's checks, in Linux's order, as pure functions.
// The fake kernel answers with these, and `explain` and `check` put them into words.
import { parseAssignments } from '../../formats/parameters.js';
import { fieldValue, fieldValues } from '../../module/fields.js';
import type { Build, Linkage } from '../../module/linkage.js';
import { LINKER_SYMBOLS, withoutDot } from '../../module/symbols.js';
import type { LoadRequest } from '../kernel.js';
import { valueFault } from './parameter-types.js';

const RELOCATABLE = 1;
const GPL_COMPATIBLE = ['GPL', 'GPL v2', 'GPL and additional rights', 'Dual BSD/GPL', 'Dual MIT/GPL', 'Dual MPL/GPL'];

export interface Export {
  /** Null for the kernel itself. */
  owner: string | null;
  /** Undefined if it is not known. */
  crc: number | undefined;
  gplOnly: boolean;
  namespace: string;
  /** Its owner has a licence that is not GPL-compatible. */
  proprietary: boolean;
}

/** The kernel's settings that forbid loads. Each names where it was set. */
export interface Policy {
  disabledBy?: string;
  signatureEnforcedBy?: string;
  lockdownBy?: string;
  blacklist?: { names: string[]; by: string };
}

export interface LoaderState {
  /** Undefined if there is no tree to learn it from, and then any build is taken. */
  build: Build | undefined;
  policy: Policy;
  isLoaded(name: string): boolean;
  /** An export that is there now. */
  findExport(symbol: string): Export | undefined;
}

export type Refusal = { errno: string } & (
  | { rule: 'disabled' | 'blacklisted'; by: string }
  | { rule: 'unsigned'; by: string; forced: boolean }
  | { rule: 'signature-damaged' | 'not-a-module'; reason: string }
  | { rule: 'machine' | 'layout' | 'vermagic'; kernel: Build }
  | { rule: 'loaded' }
  | { rule: 'unknown-symbol' | 'gpl-only'; symbol: string }
  | { rule: 'proprietary-symbol' | 'namespace' | 'duplicate-export'; symbol: string; found: Export }
  | { rule: 'symbol-version'; symbol: string; found: Export; wanted: number }
  | { rule: 'parameter'; name: string; value: string | undefined; expected: string }
);

type Request = Omit<LoadRequest, 'path'>;

export function isProprietary(module: Linkage): boolean {
  return !GPL_COMPATIBLE.includes(fieldValue(module.fields, 'license') ?? '');
}

/** An export of which nothing is known but its owner. */
export function bareExport(owner: string | null): Export {
  return { owner, crc: undefined, gplOnly: false, namespace: '', proprietary: false };
}

export function exportsOf(module: Linkage): [symbol: string, found: Export][] {
  const proprietary = isProprietary(module);
  return module.exports.map((listed) => [listed.name, { ...listed, owner: module.name, proprietary }]);
}

function policyRefusals(module: Linkage, { policy }: LoaderState, request: Request): Refusal[] {
  const refusals: Refusal[] = [];
  // Forcing or renaming changes the module, so its signature no longer counts.
  const forced = Boolean(request.forceVermagic || request.forceModversion) || request.rename !== undefined;
  if (policy.disabledBy) refusals.push({ rule: 'disabled', errno: 'EPERM', by: policy.disabledBy });
  if (module.signatureError && !forced) {
    refusals.push({ rule: 'signature-damaged', errno: 'EBADMSG', reason: module.signatureError });
  } else if (!module.signature || forced) {
    const by = policy.signatureEnforcedBy ?? policy.lockdownBy;
    if (by)
      refusals.push({ rule: 'unsigned', errno: policy.signatureEnforcedBy ? 'EKEYREJECTED' : 'EPERM', by, forced });
  }
  return refusals;
}

/** The answer to a file that is no sound ELF. An empty one is turned down before the loader sees it. */
export function errnoOfBadElf(fileSize: number | undefined): string {
  return fileSize === 0 ? 'EINVAL' : 'ENOEXEC';
}

function formatRefusal(module: Linkage, kernel: Build | undefined): Refusal | undefined {
  const errno = 'ENOEXEC';
  if (module.elfType !== RELOCATABLE) return { rule: 'not-a-module', errno, reason: 'it is a program or a library' };
  const traits = ['machine', 'wordSize', 'littleEndian'] as const;
  if (kernel && traits.some((trait) => module[trait] !== kernel[trait])) return { rule: 'machine', errno, kernel };
  if (!module.hasSymbols) return { rule: 'not-a-module', errno, reason: 'its symbol table has been stripped' };
  if (kernel?.layoutSize !== undefined && module.layoutSize === undefined) {
    return { rule: 'not-a-module', errno, reason: 'it is an object file that was not linked into a module' };
  }
  return undefined;
}

function buildRefusals(module: Linkage, kernel: Build, request: Request): Refusal[] {
  const refusals: Refusal[] = [];
  const differs = (trait: 'layoutCrc' | 'layoutSize'): boolean =>
    module[trait] !== undefined && kernel[trait] !== undefined && module[trait] !== kernel[trait];
  const hasCrcs = module.versions !== undefined && kernel.layoutCrc !== undefined && !request.forceModversion;
  if (differs('layoutSize') || (hasCrcs && differs('layoutCrc')))
    refusals.push({ rule: 'layout', errno: 'ENOEXEC', kernel });

  // CRCs stand in for the release, which is vermagic's first word.
  const compared = (vermagic: string): string => (hasCrcs ? vermagic.replace(/^[^ ]*/, '') : vermagic);
  if (module.vermagic !== undefined && kernel.vermagic !== undefined && !request.forceVermagic) {
    if (compared(module.vermagic) !== compared(kernel.vermagic))
      refusals.push({ rule: 'vermagic', errno: 'ENOEXEC', kernel });
  }
  return refusals;
}

/** Finds what the module needs. `owners` are the modules that it would then hold. */
function link(module: Linkage, state: LoaderState, request: Request): { refusals: Refusal[]; owners: string[] } {
  const refusals: Refusal[] = [];
  const owners = new Set<string>();
  const namespaces = fieldValues(module.fields, 'import_ns');
  const checksCrcs = !request.forceModversion && (!state.build || state.build.layoutCrc !== undefined);
  let proprietary = isProprietary(module);
  let usesGplOnly = false;

  for (const { name, weak } of module.imports) {
    const symbol = withoutDot(name);
    const found = state.findExport(symbol);
    const wanted = checksCrcs ? module.versions?.get(symbol) : undefined;
    if (!found || (found.gplOnly && proprietary)) {
      if (weak || LINKER_SYMBOLS.includes(symbol)) continue;
      refusals.push({ rule: found ? 'gpl-only' : 'unknown-symbol', errno: 'ENOENT', symbol });
      continue;
    }
    usesGplOnly ||= found.gplOnly;
    if (found.proprietary && usesGplOnly) {
      refusals.push({ rule: 'proprietary-symbol', errno: 'ENOENT', symbol, found });
    } else if (wanted !== undefined && found.crc && found.crc !== wanted) {
      refusals.push({ rule: 'symbol-version', errno: 'EINVAL', symbol, found, wanted });
    } else if (
      found.namespace !== '' &&
      !found.namespace.startsWith('module:') &&
      !namespaces.includes(found.namespace)
    ) {
      refusals.push({ rule: 'namespace', errno: 'EINVAL', symbol, found });
    } else {
      // Using a proprietary module's symbol makes a module count as one.
      proprietary ||= found.proprietary;
      if (found.owner !== null) owners.add(found.owner);
    }
  }
  // The kernel goes through all symbols, and answers with the last fault.
  return { refusals: refusals.reverse(), owners: [...owners] };
}

function duplicateExports(module: Linkage, name: string, state: LoaderState): Refusal[] {
  return module.exports.flatMap(({ name: symbol }) => {
    const found = state.findExport(symbol);
    const isCertain = found && found.owner !== name && (found.owner !== null || found.crc !== undefined);
    return isCertain ? [{ rule: 'duplicate-export', errno: 'ENOEXEC', symbol, found }] : [];
  });
}

function parameterRefusals(module: Linkage, options: string): Refusal[] {
  // As with symbols, the kernel goes through all of them, and answers with the last fault.
  const lastFirst = parseAssignments(options).reverse();
  return lastFirst.flatMap(({ name, value }) => {
    const fault = valueFault(module.parameters.get(name) ?? null, value, module.wordSize);
    return fault ? [{ rule: 'parameter', name, value, ...fault }] : [];
  });
}

export interface Judgement {
  /** Every reason to refuse. The kernel answers with the first one's errno. */
  refusals: Refusal[];
  /** The modules whose symbols it uses. */
  uses: string[];
}

export function judgeLoad(module: Linkage, state: LoaderState, request: Request = {}): Judgement {
  const name = request.rename ?? module.name;
  const early = policyRefusals(module, state, request);
  const wrongFormat = formatRefusal(module, state.build);
  if (wrongFormat) return { refusals: [...early, wrongFormat], uses: [] };

  const { blacklist } = state.policy;
  if (blacklist?.names.includes(module.name)) early.push({ rule: 'blacklisted', errno: 'EPERM', by: blacklist.by });
  if (state.build) early.push(...buildRefusals(module, state.build, request));
  if (state.isLoaded(name)) early.push({ rule: 'loaded', errno: 'EEXIST' });
  const { refusals, owners } = link(module, state, request);
  return {
    refusals: [
      early,
      refusals,
      duplicateExports(module, name, state),
      parameterRefusals(module, request.options ?? ''),
    ].flat(),
    uses: owners,
  };
}

/** The errno with which the kernel refuses to unload a module, if it does. */
export function judgeUnload(
  module: { holders: readonly string[]; useCount: number | null; permanent: boolean },
  force: boolean,
): string | undefined {
  if (module.holders.length > 0) return 'EAGAIN';
  if (force) return undefined;
  return module.permanent ? 'EBUSY' : module.useCount ? 'EAGAIN' : undefined;
}
