// The files that `kmod links` writes, and how it recognises them later.
import { accessSync, constants, lstatSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { KmodError, withFile } from '../../../errors.js';
import { shellQuote } from '../../../formats/shell-quote.js';
import { MIB, readWhole, tryStat } from '../../../io/files.js';
import { PACKAGE_DIRECTORY } from '../../../package.js';
import { TOOL_NAMES } from '../../tools.js';

/** The executable looks for this name beside itself when a command needs Node. */
export const NODE_PROGRAM_NAME = 'kmod-ts';
export const NAMES: readonly string[] = [...TOOL_NAMES, NODE_PROGRAM_NAME];
export const MAX_EXECUTABLE_SIZE = 16 * MIB;

/** Earlier releases wrote the same mark. */
const SCRIPT_MARK = 'Written by "kmod links" of kmod-ts.';
/** This is part of the text of --version. */
const EXECUTABLE_MARK = '\nkmod-ts ';
const MAX_SCRIPT_SIZE = 16 * 1024;
/** Older kernels read no more of a `#!` line. */
const MAX_INTERPRETER_LENGTH = 125;
const SHELL = '/bin/sh';
const PROGRAM = join(PACKAGE_DIRECTORY, 'bin/kmod.cjs');

export interface Program {
  name: string;
  kind: 'executable' | 'node-script' | 'shell-script';
  bytes: Buffer;
}

function isExecutableFile(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return tryStat(path)?.isFile() ?? false;
  } catch {
    return false;
  }
}

/** Without /proc, `process.execPath` is only the name that Node was started with. */
export function findNode(): string {
  const name = process.execPath;
  const searched = (process.env.PATH ?? '/usr/local/bin:/usr/bin:/bin').split(delimiter);
  const found = (name.includes('/') ? [name] : searched.map((entry) => join(entry, name))).find(isExecutableFile);
  if (found !== undefined) return withFile(found, () => realpathSync(found));
  throw new KmodError('KMOD_IO', `could not find Node as '${name}'. Mount /proc, or start Node by its full path.`);
}

/** A symbolic link would look for `node` on the PATH, and the kernel starts modprobe with a PATH of its own. */
function script(name: string, node: string): Program {
  // dracut copies depmod into its images together with the interpreter on the first line, which must not be Node.
  const hidesNode = name === 'depmod' && isExecutableFile(SHELL);
  if (hidesNode || /\s/.test(node) || Buffer.byteLength(node) > MAX_INTERPRETER_LENGTH) {
    const command = [node, PROGRAM, ...(name === NODE_PROGRAM_NAME ? [] : [name])].map(shellQuote).join(' ');
    return { name, kind: 'shell-script', bytes: Buffer.from(`#!${SHELL}\n# ${SCRIPT_MARK}\nexec ${command} "$@"\n`) };
  }
  // This is valid as CommonJS and as ESM, because a package.json above the directory decides which one it is.
  const program = JSON.stringify(PROGRAM);
  const start = `process.getBuiltinModule('module').createRequire(${program})(${program});`;
  const text = `#!${node}\n// ${SCRIPT_MARK}\nprocess.argv[1] = '${name}';\n${start}\n`;
  return { name, kind: 'node-script', bytes: Buffer.from(text) };
}

/** A copy of the executable, if there is one and it has this command, or else a script. */
export function programFor(name: string, node: string, executable: Buffer | undefined): Program {
  const needsNode = name === 'depmod' || name === NODE_PROGRAM_NAME;
  return executable && !needsNode ? { name, kind: 'executable', bytes: executable } : script(name, node);
}

function hasOurMark(path: string): boolean {
  const stats = tryStat(path);
  if (!stats?.isFile() || stats.size > MAX_EXECUTABLE_SIZE) return false;
  const bytes = readWhole(path, MAX_EXECUTABLE_SIZE);
  if (bytes.toString('latin1', 0, 4) === '\x7fELF') return bytes.includes(EXECUTABLE_MARK);
  return bytes.length <= MAX_SCRIPT_SIZE && bytes.includes(SCRIPT_MARK);
}

/** `written` by any version of this command; a `link` that someone else made to kmod-ts; or any other file. */
export type Occupant = 'none' | 'written' | 'link' | 'directory' | 'foreign';

export function occupantOf(path: string): Occupant {
  return withFile(path, () => {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats) return 'none';
    if (stats.isDirectory()) return 'directory';
    if (!stats.isSymbolicLink()) return hasOurMark(path) ? 'written' : 'foreign';
    return leadsToProgram(path) || hasOurMark(path) ? 'link' : 'foreign';
  });
}

/** True for the links that npm makes to this package's Node program. */
export function leadsToProgram(path: string): boolean {
  return tryStat(path) !== undefined && realpathSync(path) === realpathSync(PROGRAM);
}
