// The fake kernel's state, and its form in a JSON file. docs/images.md describes the format.
import { KmodError } from '../../errors.js';
import type { ListedExport } from '../../formats/symbol-lists.js';

const VERSION = 1;

export interface FakeModule {
  name: string;
  size: number;
  /** The modules whose symbols it uses. */
  uses: string[];
  /** References from outside any module, such as an open device. They are set only by editing the file. */
  pins: number;
  permanent: boolean;
  proprietary: boolean;
  parameters: Record<string, string>;
  exports: ListedExport[];
}

export interface FakeState {
  version: typeof VERSION;
  /** The newest first. */
  modules: FakeModule[];
  /** The letters of /proc/sys/kernel/tainted. */
  taints: string;
  /** What a real kernel would have logged. */
  log: string[];
}

type Shape = 'string' | 'number' | 'boolean' | [Shape] | { [field: string]: Shape };

const STATE_SHAPE: Shape = {
  modules: [
    {
      name: 'string',
      size: 'number',
      uses: ['string'],
      pins: 'number',
      permanent: 'boolean',
      proprietary: 'boolean',
      parameters: {},
      exports: [{ name: 'string', crc: 'number', gplOnly: 'boolean', namespace: 'string' }],
    },
  ],
  taints: 'string',
  log: ['string'],
};

function badState(reason: string): KmodError {
  return new KmodError(
    'KMOD_BAD_STATE',
    `not a fake kernel's state: ${reason}; fix it, or remove it to start with no modules`,
  );
}

function checkShape(value: unknown, shape: Shape, where: string): void {
  if (typeof shape === 'string') {
    if (typeof value !== shape) throw badState(`${where} is not a ${shape}`);
  } else if (Array.isArray(shape)) {
    if (!Array.isArray(value)) throw badState(`${where} is not a list`);
    value.forEach((item, index) => checkShape(item, shape[0], `${where}[${index}]`));
  } else {
    if (typeof value !== 'object' || value === null) throw badState(`${where} is not an object`);
    for (const [field, inner] of Object.entries(shape))
      checkShape(Reflect.get(value, field), inner, `${where}.${field}`);
  }
}

export function emptyState(): FakeState {
  return { version: VERSION, modules: [], taints: '', log: [] };
}

export function parseState(text: string): FakeState {
  // An empty file, as mktemp creates it, is a kernel with no modules.
  if (text === '') return emptyState();
  let state: { version?: unknown } | null;
  try {
    state = JSON.parse(text.replace(/^\ufeff/, '')) as typeof state;
  } catch {
    throw badState('it is not JSON');
  }
  if (typeof state?.version !== 'number') throw badState('it has no version');
  if (state.version !== VERSION) {
    throw new KmodError('KMOD_BAD_STATE', `its format is version ${state.version}, and this kmod reads ${VERSION}`);
  }
  checkShape(state, STATE_SHAPE, 'state');
  return state as FakeState;
}
