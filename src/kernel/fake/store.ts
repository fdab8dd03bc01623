// Where the fake kernel keeps its state: in memory, or in a file that several processes share.
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { withFile } from '../../errors.js';
import { MIB, OpenFile, tooLarge, unlessMissing } from '../../io/files.js';
import { withLock } from '../../io/lock.js';
import { replaceFiles } from '../../io/replace.js';
import { ModuleTable } from './module-table.js';
import { emptyState, parseState } from './state.js';

const MAX_STATE_SIZE = 256 * MIB;

export interface StateStore {
  read(): ModuleTable;
  /** Applies a change, as one step that no other process can come between. If it throws, it must have changed nothing. */
  update<T>(change: (table: ModuleTable) => T): Promise<T>;
}

export function memoryStore(): StateStore {
  const table = new ModuleTable(emptyState());
  return { read: () => table, update: async (change) => change(table) };
}

function readBytes(path: string): Buffer {
  const file = unlessMissing(() => new OpenFile(path));
  if (!file) return Buffer.alloc(0);
  try {
    if (file.size > MAX_STATE_SIZE) throw tooLarge('the file', MAX_STATE_SIZE);
    return file.read(0, file.size);
  } finally {
    file.close();
  }
}

export class FileStore implements StateStore {
  private readonly path: string;

  constructor(path: string) {
    this.path = resolve(path);
  }

  read(): ModuleTable {
    return withFile(this.path, () => new ModuleTable(parseState(readBytes(this.path).toString())));
  }

  update<T>(change: (table: ModuleTable) => T): Promise<T> {
    // A link to the file stays a link.
    const target = withFile(this.path, () => unlessMissing(() => realpathSync(this.path))) ?? this.path;
    return withLock(dirname(target), basename(target), () => {
      const table = this.read();
      const result = change(table);
      const bytes = Buffer.from(`${JSON.stringify(table.state, null, 1)}\n`);
      replaceFiles(dirname(target), new Map([[basename(target), bytes]]));
      return result;
    });
  }
}
