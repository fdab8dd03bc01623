// Why a kernel refuses a module: Linux's checks, in Linux's order, as pure functions.
// The fake kernel answers with these, and `explain` and `check` put them into words.
import { parseAssignments } from '../../formats/parameters.js';
import type { Build, Linkage } from '../../module/linkage.js';
import type { LoadRequest } from '../kernel.js';
import { decoderObstacle } from './decoder.js';
import { duplicateExports, isProprietary, link, type Linked, namespaceImports } from './linking.js';
import { judgeValue, type ParsingKernel } from './parameter-types.js';
import type { LoaderState, Refusal } from './refusal.js';
import { isOlderThan, type KernelTraits, releaseIn } from './traits.js';

export { bareExport, exportsOf, isProprietary } from './linking.js';
export type { Export, LoaderState, Policy, Refusal } from './refusal.js';

const RELOCATABLE = 1;

type Request = Omit<LoadRequest, 'path'>;
type KnownKernel = Pick<LoaderState, 'build' | 'traits'>;

/** The kernel's release. If nothing else shows it, the module is assumed to be built for this kernel. */
function kernelRelease(module: Linkage, { build, traits }: KnownKernel): string | undefined {
  return traits?.release ?? releaseIn(build?.vermagic ?? module.vermagic);
}

export function parsingKernel(module: Linkage, kernel: KnownKernel): ParsingKernel {
  return { wordSize: module.wordSize, release: kernelRelease(module, kernel) };
}

/** Undefined if it is not known whether the kernel compares CRCs. */
export function hasSymbolVersions({ build, traits }: KnownKernel): boolean | undefined {
  return build ? build.layoutCrc !== undefined : traits?.hasSymbolVersions;
}

/** A signature after the compressed data stops every decoder but the kernel's own, which ignores it. */
function decodingRefusals({ packing, machine }: Linkage, traits: KernelTraits = {}, request: Request): Refusal[] {
  if (packing?.lateSignatureAt === undefined) return [];
  const kernelDecodes =
    request.rename === undefined &&
    traits.decodes === packing.compression &&
    decoderObstacle(packing, machine, traits.hasFilter) === undefined;
  return kernelDecodes ? [] : [{ rule: 'undecodable', errno: 'EINVAL' }];
}

/** Forcing or renaming changes the module, so its signature no longer counts. */
function isChanged(request: Request): boolean {
  return Boolean(request.forceVermagic || request.forceModversion) || request.rename !== undefined;
}

/** Since Linux 4.3, a signature of any kind but PKCS#7 counts as none. */
export function countsAsSigned(module: Linkage, kernel: KnownKernel, request: Request = {}): boolean {
  if (!module.signature || isChanged(request)) return false;
  return module.signature.kind === 'PKCS#7' || isOlderThan(kernelRelease(module, kernel), 4, 3);
}

function signatureRefusals(module: Linkage, state: LoaderState, request: Request): Refusal[] {
  const { signatureEnforcedBy, lockdownBy } = state.policy;
  const forced = isChanged(request);
  if (state.traits?.checksSignatures === false) return [];
  if (module.signatureError && !forced) {
    return [{ rule: 'signature-damaged', errno: 'EBADMSG', reason: module.signatureError }];
  }
  const by = signatureEnforcedBy ?? lockdownBy;
  if (!by || countsAsSigned(module, state, request)) return [];
  return [{ rule: 'unsigned', errno: signatureEnforcedBy ? 'EKEYREJECTED' : 'EPERM', by, forced }];
}

/** The answer to a file that is not valid ELF. An empty file is refused before the loader sees it. */
export function errnoOfBadElf(fileSize: number | undefined): string {
  return fileSize === 0 ? 'EINVAL' : 'ENOEXEC';
}

function formatRefusal(module: Linkage, kernel: Build | undefined): Refusal | undefined {
  const errno = 'ENOEXEC';
  if (module.elfType !== RELOCATABLE) return { rule: 'not-a-module', errno, reason: 'it is a program or a library' };
  const members = ['machine', 'wordSize', 'littleEndian'] as const;
  if (kernel && members.some((member) => module[member] !== kernel[member])) return { rule: 'machine', errno, kernel };
  if (!module.hasSymbols) return { rule: 'not-a-module', errno, reason: 'its symbol table has been stripped' };
  if (module.layoutSize === undefined && (kernel?.layoutSize !== undefined || module.vermagic === undefined)) {
    return { rule: 'not-a-module', errno, reason: 'it is an object file that was not linked into a module' };
  }
  return undefined;
}

/** What the kernel would have compared and cannot. It then treats the load as forced. */
export function skippedCheck(module: Linkage, kernel: KnownKernel, request: Request): string | undefined {
  if (request.forceVermagic || module.vermagic === undefined) return 'vermagic';
  const lacksCrcs = request.forceModversion || module.versions === undefined;
  return lacksCrcs && hasSymbolVersions(kernel) ? 'symbol versions' : undefined;
}

function vermagicRefusal(module: Linkage, state: LoaderState, request: Request): Refusal | undefined {
  const { build: kernel, traits } = state;
  const { vermagic } = module;
  const errno = 'ENOEXEC';
  if (vermagic === undefined || request.forceVermagic) return undefined;
  // Where CRCs are compared, the release is not.
  const ignoresRelease = module.hasBasicVersions && !request.forceModversion && hasSymbolVersions(state) !== false;
  const compared = (text: string): string => (ignoresRelease ? text.replace(/^[^ ]*/, '') : text);
  if (kernel?.vermagic !== undefined && compared(vermagic) !== compared(kernel.vermagic)) {
    return { rule: 'vermagic', errno, kernel };
  }
  const release = traits?.release;
  return !ignoresRelease && release && release !== releaseIn(vermagic)
    ? { rule: 'release', errno, release }
    : undefined;
}

function buildRefusals(module: Linkage, state: LoaderState, request: Request): Refusal[] {
  const { build: kernel, policy } = state;
  const refusals: Refusal[] = [];
  const differs = (member: 'layoutCrc' | 'layoutSize'): boolean =>
    module[member] !== undefined && kernel?.[member] !== undefined && module[member] !== kernel[member];
  const wrongLayout: Refusal[] = kernel ? [{ rule: 'layout', errno: 'ENOEXEC', kernel }] : [];

  if (differs('layoutSize')) refusals.push(...wrongLayout);
  if (policy.blacklist?.names.includes(module.name)) {
    refusals.push({ rule: 'blacklisted', errno: 'EPERM', by: policy.blacklist.by });
  }
  if (!differs('layoutSize') && differs('layoutCrc') && !request.forceModversion) refusals.push(...wrongLayout);
  const wrongVermagic = vermagicRefusal(module, state, request);
  const lacks = state.traits?.allowsForcing === false ? skippedCheck(module, state, request) : undefined;
  if (wrongVermagic) refusals.push(wrongVermagic);
  else if (lacks) refusals.push({ rule: 'forcing', errno: 'ENOEXEC', lacks });
  return refusals;
}

function parameterRefusals(module: Linkage, state: LoaderState, options: string): Refusal[] {
  const kernel = parsingKernel(module, state);
  const by = state.policy.lockdownBy;
  // As with symbols, the kernel goes through all of them, and answers with the last fault.
  const lastFirst = parseAssignments(options).reverse();
  return lastFirst.flatMap(({ name, value }): Refusal[] => {
    const parameter = module.parameters.get(name);
    if (!parameter) return [];
    const reachesParser = value !== undefined || !parameter.needsValue;
    if (by && parameter.isHardware && reachesParser) {
      return [{ rule: 'hardware-parameter', errno: 'EPERM', name, value, by }];
    }
    const verdict = judgeValue(parameter, value, kernel);
    return typeof verdict === 'object' ? [{ rule: 'parameter', name, value, ...verdict }] : [];
  });
}

/** `refusals` has every reason to refuse. The kernel answers with the errno of the first. */
export function judgeLoad(module: Linkage, state: LoaderState, request: Request = {}): Linked {
  const name = request.rename ?? module.name;
  const { disabledBy } = state.policy;
  const early: Refusal[] = [
    ...decodingRefusals(module, state.traits, request),
    ...(disabledBy ? [{ rule: 'disabled', errno: 'EPERM', by: disabledBy } as const] : []),
    ...signatureRefusals(module, state, request),
  ];
  const wrongFormat = formatRefusal(module, state.build);
  if (wrongFormat) return { refusals: [...early, wrongFormat], uses: [], proprietary: isProprietary(module) };

  const linked = link(module, name, state, !request.forceModversion && hasSymbolVersions(state) !== false);
  const refusals: Refusal[] = [
    ...early,
    ...buildRefusals(module, state, request),
    ...(state.isLoaded(name) ? [{ rule: 'loaded', errno: 'EEXIST' } as const] : []),
    ...namespaceImports(module, state, !isOlderThan(kernelRelease(module, state), 6, 16)),
    ...linked.refusals,
    ...duplicateExports(module, name, state),
    ...parameterRefusals(module, state, request.options ?? ''),
  ];
  return { ...linked, refusals };
}

/** The errno with which the kernel refuses to unload a module, if it does. */
export function judgeUnload(
  module: { holders: readonly string[]; useCount: number | null; permanent?: boolean },
  force: boolean,
): string | undefined {
  if (module.holders.length > 0) return 'EAGAIN';
  if (force) return undefined;
  return module.permanent ? 'EBUSY' : module.useCount ? 'EAGAIN' : undefined;
}
