// Decides whether a change to a directory could leave the system unable to load modules or to boot.
//
// An initramfs builder copies modprobe into an image that has no Node. Most take it from /sbin, and dracut 108 and
// later also copy every modprobe on the caller's PATH.
import { lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute, join, resolve } from 'node:path';
import { expected, KmodError } from '../../../errors.js';
import { tryStat } from '../../../io/files.js';
import { requireAddon } from '../../../native/index.js';
import { hasOriginal } from './originals.js';
import { occupantOf } from './programs.js';

const BUILDERS = ['mkinitramfs', 'dracut', 'mkinitcpio', 'mkinitfs', 'mkinitrd', 'booster', 'genkernel', 'ugrd'];
const SBIN = ['/usr/sbin', '/sbin'];
const BIN = ['/usr/bin', '/bin'];
const USUAL_PATH = ['/usr/local/sbin', '/usr/local/bin', ...SBIN, ...BIN, '/root/bin', '/root/.local/bin'];
/** Linux gives up after this many, too. */
const MAX_SYMLINKS = 40;
const GET_EXECUTABLE = 'Install a package that was packed after "npm run build:standalone"';

function isSameDirectory(first: string, second: string): boolean {
  const [a, b] = [tryStat(first), tryStat(second)];
  return a !== undefined && b !== undefined && a.dev === b.dev && a.ino === b.ino;
}

function rootsPath(): string[] {
  const own = process.geteuid?.() === 0 ? (process.env.PATH ?? '').split(delimiter) : [];
  return [...USUAL_PATH, ...own.filter(isAbsolute)];
}

function findBuilder(): string | undefined {
  const paths = rootsPath().flatMap((directory) => BUILDERS.map((name) => join(directory, name)));
  return paths.find((path) => tryStat(path)?.isFile());
}

/** The path itself, and each path that its chain of symbolic links goes through. */
function linkChain(start: string): string[] {
  const chain = [start];
  for (let path = start; chain.length <= MAX_SYMLINKS && tryStat(dirname(path))?.isDirectory(); chain.push(path)) {
    if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) break;
    path = resolve(realpathSync(dirname(path)), readlinkSync(path));
  }
  return chain;
}

/** True if the modprobe in this directory is, or would become, the one that the kernel and the builders use. */
function hasSystemModprobe(directory: string): boolean {
  const inSbin = SBIN.map((place) => join(place, 'modprobe'));
  const inBin = BIN.map((place) => join(place, 'modprobe')).filter((path) => tryStat(path));
  return [...inSbin, ...inBin]
    .flatMap(linkChain)
    .some((path) => basename(path) === 'modprobe' && isSameDirectory(dirname(path), directory));
}

function refusal(message: string): KmodError {
  return new KmodError('KMOD_REFUSED', `${message} Nothing was changed.`);
}

/** Throws if scripts in this directory would break the system. Returns a warning if they might. */
export function checkScripts(directory: string): string | undefined {
  const [builder, modprobe] = [findBuilder(), join(directory, 'modprobe')];
  if (hasSystemModprobe(directory)) {
    const refused = `refusing to make the system's modprobe, ${modprobe}, a script that needs Node`;
    if (builder !== undefined) {
      throw refusal(
        `${refused}: ${builder} would copy it into an initramfs that cannot boot. ` +
          `${GET_EXECUTABLE}, or choose a directory that is not on root's PATH.`,
      );
    }
    try {
      requireAddon();
    } catch (error) {
      throw new KmodError('KMOD_REFUSED', `${refused}, because it could not load modules: ${expected(error).message}`);
    }
  }
  if (builder === undefined || !rootsPath().some((entry) => isSameDirectory(entry, directory))) return undefined;
  return (
    `${modprobe} is a script that needs Node, and it is on root's PATH. An initramfs builder such as ${builder} ` +
    `may copy it into an image, where it cannot run. ${GET_EXECUTABLE} and run this command again, ` +
    `or undo it with "kmod links --remove ${directory}".`
  );
}

/** Earlier releases kept no originals, so removing what they wrote over kmod's links would leave no modprobe at all. */
export function checkRemoval(directory: string): void {
  const modprobe = join(directory, 'modprobe');
  if (occupantOf(modprobe) !== 'written' || hasOriginal(modprobe) || !hasSystemModprobe(directory)) return;
  if (!BIN.some((place) => occupantOf(join(place, 'kmod')) === 'foreign')) return;
  throw refusal(
    `no original of ${modprobe} was kept, so the system would have no modprobe. ` +
      'Reinstall the kmod package first, or add --force to remove the files anyway.',
  );
}
