// Where the fake kernel keeps its state: in memory, or in a file that several processes share.
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { withFile } from '../../errors.js';
import { MIB, OpenFile, tooLarge, unlessMissing } from '../../io/files.js';
import { acquireLock } from '../../io/lock.js';
import { replaceFiles } from '../../io/replace.js';
import { ModuleTable } from './module-table.js';
import { emptyState, parseState } from './state.js';

const MAX_STATE_SIZE = 256 * MIB;

/** A batch saves the file and releases the lock after this long, or once it has worked ten times as long as a save. */
const MIN_TURN_MS = 250;
const WORK_PER_SAVE = 10;

export interface StateStore {
  read(): ModuleTable;
  /** Applies a change, as one step that no other process can come between. If it throws, it must have changed nothing. */
  update<T>(change: (table: ModuleTable) => T): Promise<T>;
  /** Runs `work`. Its changes may be saved together, and are all saved when it ends. */
  batch<T>(work: () => Promise<T>): Promise<T>;
  /** Saves a batch's changes so far, and lets other processes make theirs. */
  save(): void;
}

export function memoryStore(): StateStore {
  const table = new ModuleTable(emptyState());
  return { read: () => table, update: async (change) => change(table), batch: (work) => work(), save: () => {} };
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

/** The time during which this process has the lock, and so has the only current copy of the state. */
interface Turn {
  table: ModuleTable;
  target: string;
  release: () => void;
  endsAt: number;
  isChanged: boolean;
}

/**
 * Saving rewrites the whole file, so a save after each of N loads would take N squared. A batch keeps the lock over
 * several changes instead, and saves them together.
 */
export class FileStore implements StateStore {
  private readonly path: string;
  /** The file as last read or written. It is compared by content, because two edits can have the same time stamp. */
  private known: { bytes: Buffer; table: ModuleTable } | undefined;
  private turn: Turn | undefined;
  private lastUpdate: Promise<unknown> = Promise.resolve();
  private openBatches = 0;
  private lastSaveMs = 0;

  constructor(path: string) {
    this.path = resolve(path);
  }

  read(): ModuleTable {
    if (this.turn) return this.turn.table;
    return withFile(this.path, () => {
      const bytes = readBytes(this.path);
      if (!this.known?.bytes.equals(bytes))
        this.known = { bytes, table: new ModuleTable(parseState(bytes.toString())) };
      return this.known.table;
    });
  }

  update<T>(change: (table: ModuleTable) => T): Promise<T> {
    const result = this.lastUpdate.then(() => this.apply(change));
    this.lastUpdate = result.catch(() => {});
    return result;
  }

  async batch<T>(work: () => Promise<T>): Promise<T> {
    this.openBatches++;
    try {
      return await work();
    } finally {
      this.openBatches--;
      this.save();
    }
  }

  save(): void {
    const { turn } = this;
    if (!turn) return;
    this.turn = undefined;
    try {
      if (turn.isChanged) this.write(turn);
    } finally {
      turn.release();
    }
  }

  private async apply<T>(change: (table: ModuleTable) => T): Promise<T> {
    const turn = this.turn ?? (await this.startTurn());
    let continues = false;
    try {
      const result = change(turn.table);
      turn.isChanged = true;
      continues = this.openBatches > 0 && performance.now() < turn.endsAt;
      return result;
    } finally {
      // After a refused unload the caller may wait for another process, which then needs the lock.
      if (!continues) this.save();
    }
  }

  private async startTurn(): Promise<Turn> {
    // A link to the file stays a link.
    const target = withFile(this.path, () => unlessMissing(() => realpathSync(this.path))) ?? this.path;
    const release = await acquireLock(dirname(target), basename(target));
    try {
      const table = this.read();
      const endsAt = performance.now() + Math.max(MIN_TURN_MS, WORK_PER_SAVE * this.lastSaveMs);
      return (this.turn = { table, target, release, endsAt, isChanged: false });
    } catch (error) {
      release();
      throw error;
    }
  }

  private write({ table, target }: Turn): void {
    const start = performance.now();
    // If the write fails, the table has changes that the file does not have.
    this.known = undefined;
    const bytes = Buffer.from(`${JSON.stringify(table.state, null, 1)}\n`);
    replaceFiles(dirname(target), new Map([[basename(target), bytes]]));
    this.known = { bytes, table };
    this.lastSaveMs = performance.now() - start;
  }
}
