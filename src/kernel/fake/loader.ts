// What a load does to the fake kernel's state.
import { parseAssignments } from '../../formats/parameters.js';
import { fieldValue } from '../../module/fields.js';
import type { Linkage } from '../../module/linkage.js';
import type { FakeState } from './state.js';
import type { KernelIdentity } from '../rules/identity.js';
import type { LoadRequest } from '../kernel.js';
import { type Export, isProprietary, judgeLoad, type Policy, type Refusal } from '../rules/loader.js';
import { UNIVERSAL_PARAMETERS } from '../rules/parameter-types.js';

const MAX_LOG_LINES = 200;

export function log(state: FakeState, module: string, lines: string[]): void {
  state.log = [...state.log, ...lines.map((line) => `${module}: ${line}`)].slice(-MAX_LOG_LINES);
}

function logLine(refusal: Refusal): string {
  const subject = 'symbol' in refusal ? ` ${refusal.symbol}` : 'name' in refusal ? ` ${refusal.name}` : '';
  return `${refusal.rule}${subject} (${refusal.errno})`;
}

function taintsOf(module: Linkage, identity: KernelIdentity, request: LoadRequest): string[] {
  const forced = request.forceVermagic || request.forceModversion;
  const reasons = {
    P: isProprietary(module),
    F: forced,
    O: fieldValue(module.fields, 'intree') !== 'Y',
    E: identity.signature && (forced || request.rename !== undefined || !module.signature),
  };
  return Object.entries(reasons).flatMap(([letter, applies]) => (applies ? [letter] : []));
}

/** Adds the module, or gives the errno of the refusal. */
export function admit(
  state: FakeState,
  module: Linkage,
  kernel: { identity: KernelIdentity; policy: Policy },
  request: LoadRequest,
): string | undefined {
  const name = request.rename ?? module.name;
  const exports = new Map<string, Export>();
  for (const { name: owner, proprietary, exports: listed } of state.modules) {
    for (const symbol of listed) exports.set(symbol.name, { ...symbol, owner, proprietary });
  }
  const { refusals, uses } = judgeLoad(
    module,
    {
      build: kernel.identity.build,
      policy: kernel.policy,
      isLoaded: (wanted) => state.modules.some((loaded) => loaded.name === wanted),
      findExport: (symbol) => exports.get(symbol) ?? kernel.identity.ownExport(symbol),
    },
    request,
  );
  if (refusals[0]) {
    if (refusals[0].rule !== 'loaded') log(state, name, refusals.map(logLine));
    return refusals[0].errno;
  }

  const assignments = parseAssignments(request.options ?? '');
  const known = assignments.filter((given) => module.parameters.has(given.name));
  const unknown = assignments.filter((given) => !known.includes(given) && !UNIVERSAL_PARAMETERS.includes(given.name));
  log(
    state,
    name,
    unknown.map((given) => `unknown parameter '${given.name}' ignored`),
  );
  state.taints = [...new Set([...state.taints, ...taintsOf(module, kernel.identity, request)])].join('');
  state.modules.unshift({
    name,
    size: module.size,
    uses,
    pins: 0,
    permanent: module.permanent,
    proprietary:
      isProprietary(module) || state.modules.some((loaded) => loaded.proprietary && uses.includes(loaded.name)),
    parameters: Object.fromEntries(known.map((given) => [given.name, given.value ?? 'Y'])),
    exports: module.exports,
  });
  return undefined;
}
