// What the C in host/ offers. A call that fails throws an error whose `code` is the errno's name.
import type { Addon } from '../native/addon.js';

export type Path = string | Uint8Array;
/** The times are in nanoseconds. */
export type StatFields<N> = [mode: N, size: N, rdev: N, dev: N, ino: N, mtime: N, ctime: N];

interface System {
  readonly addon: Addon;

  readonly openFlags: Record<
    `O_${'RDONLY' | 'WRONLY' | 'CREAT' | 'TRUNC' | 'NOCTTY' | 'NONBLOCK' | 'NOFOLLOW'}`,
    number
  >;
  open(path: Path, flags: number, mode: number): number;
  close(fd: number): void;
  /** A negative position reads from where the file is. */
  read(fd: number, bytes: Uint8Array, start: number, end: number, position: number): number;
  write(fd: number, bytes: Uint8Array, start: number, end: number): number;
  /** With `exact` the fields are bigints. */
  stat<N>(path: Path, followLinks: boolean, exact: boolean, mayBeMissing: boolean): StatFields<N> | undefined;
  fstat<N>(fd: number, exact: boolean): StatFields<N>;
  /** In the file system's order. */
  listDirectory(path: Path): [name: ArrayBuffer, mode: number][];
  readLink(path: Path): ArrayBuffer;
  realPath(path: Path): ArrayBuffer;
  makeDirectory(path: Path, mode: number): void;
  isTerminal(fd: number): boolean;
  wasClosed(fd: number): boolean;

  decodeUtf8(bytes: Uint8Array, start: number, end: number): string;
  decodeLatin1(bytes: Uint8Array, start: number, end: number): string;
  decodeUtf16(bytes: Uint8Array, start: number, end: number): string;
  encodeUtf8(text: string): ArrayBuffer;
  encodeLatin1(text: string): ArrayBuffer;
  isUtf8(bytes: Uint8Array): boolean;
  findBytes(bytes: Uint8Array, wanted: Uint8Array): number;

  readonly arguments: string[];
  /** Each entry is `NAME=value`. */
  readonly environment: string[];
  workingDirectory(): string;
  kernelRelease(): string;
  /** The path that the executable was started by. */
  startedAs(): string;
  /** The name has no `SIG` in front. */
  signalName(number: number): string | undefined;
  exit(status: number): never;
  /** Replaces this process. The command starts with the program's path. */
  execute(command: string[]): never;
  /** Returns the exit status, or minus the number of the signal that ended it. */
  runProgram(command: string[], environment: string[]): Promise<number>;
  sleep(milliseconds: number): Promise<number>;
}

declare const hostSystem: System;

export const system: System = hostSystem;
