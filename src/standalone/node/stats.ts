// What node:fs says about a file.
import type { StatFields } from '../system.js';
import type { Buffer } from './buffer.js';

const TYPE_BITS = 0o170000;

class FileType {
  private readonly type: number;

  constructor(mode: number | bigint) {
    this.type = Number(mode) & TYPE_BITS;
  }

  isFile(): boolean {
    return this.type === 0o100000;
  }

  isDirectory(): boolean {
    return this.type === 0o040000;
  }

  isSymbolicLink(): boolean {
    return this.type === 0o120000;
  }

  isCharacterDevice(): boolean {
    return this.type === 0o020000;
  }

  isFIFO(): boolean {
    return this.type === 0o010000;
  }

  isSocket(): boolean {
    return this.type === 0o140000;
  }
}

export class Dirent<Name extends string | Buffer = string> extends FileType {
  constructor(
    readonly name: Name,
    mode: number,
  ) {
    super(mode);
  }
}

class StatsBase<N extends number | bigint> extends FileType {
  readonly mode: N;
  readonly size: N;
  readonly rdev: N;
  readonly dev: N;
  readonly ino: N;

  constructor(protected readonly fields: StatFields<N>) {
    super(fields[0]);
    this.mode = fields[0];
    this.size = fields[1];
    this.rdev = fields[2];
    this.dev = fields[3];
    this.ino = fields[4];
  }
}

export class Stats extends StatsBase<number> {
  get mtimeMs(): number {
    return this.fields[5] / 1e6;
  }
}

export class BigIntStats extends StatsBase<bigint> {
  get mtimeNs(): bigint {
    return this.fields[5];
  }

  get ctimeNs(): bigint {
    return this.fields[6];
  }
}
