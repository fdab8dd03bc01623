// The fake kernel's memory, and the JSON file that keeps it between commands. docs/images.md describes the format.
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { KmodError, withFile } from '../../errors.js';
import type { ListedExport } from '../../formats/symbol-lists.js';
import { MIB, OpenFile, tooLarge, unlessMissing } from '../../io/files.js';
import { withLock } from '../../io/lock.js';
import { replaceFiles } from '../../io/replace.js';

const VERSION = 1;
const MAX_STATE_SIZE = 256 * MIB;

export interface FakeModule {
  name: string;
  size: number;
  /** The modules that it holds. */
  uses: string[];
  /** References from outside any module, such as an open device. Only an editor of the file sets them. */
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
  /** What a real kernel would have told dmesg. */
  log: string[];
}

export interface StateStore {
  read(): FakeState;
  /** Applies a change, as one step that no other process can come between. */
  update<T>(change: (state: FakeState) => T): Promise<T>;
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
  return new KmodError('KMOD_BAD_STATE', `not a fake kernel's state: ${reason}; mend it, or remove it to start afresh`);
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

function emptyState(): FakeState {
  return { version: VERSION, modules: [], taints: '', log: [] };
}

export function parseState(text: string): FakeState {
  // As mktemp leaves it.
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

export function memoryStore(): StateStore {
  const state = emptyState();
  return { read: () => state, update: async (change) => change(state) };
}

function readStateFile(path: string): FakeState {
  const file = unlessMissing(() => new OpenFile(path));
  if (!file) return emptyState();
  try {
    if (file.size > MAX_STATE_SIZE) throw tooLarge('the file', MAX_STATE_SIZE);
    return parseState(file.read(0, file.size).toString());
  } finally {
    file.close();
  }
}

export function fileStore(given: string): StateStore {
  const path = resolve(given);
  const read = (): FakeState => withFile(path, () => readStateFile(path));
  return {
    read,
    update(change) {
      // A link to the file stays a link.
      const target = withFile(path, () => unlessMissing(() => realpathSync(path))) ?? path;
      return withLock(dirname(target), basename(target), () => {
        const state = read();
        const result = change(state);
        replaceFiles(
          dirname(target),
          new Map([[basename(target), Buffer.from(`${JSON.stringify(state, null, 1)}\n`)]]),
        );
        return result;
      });
    },
  };
}
