// The C compiler, the static libraries and the engine's source.
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';

const [COMPILER, ...COMPILER_FLAGS] = (process.env.CC || 'cc').trim().split(/\s+/);
const ENGINE_FILES = ['quickjs', 'libregexp', 'libunicode', 'dtoa'];

export const ENGINE = resolve(process.env.QUICKJS_DIR || 'node_modules/@scriptc/runtime/vendor/quickjs-ng');

/** What is linked in, each with the Debian package that has it. */
export const LIBRARIES = { c: 'libc6-dev', lzma: 'liblzma-dev', zstd: 'libzstd-dev', z: 'zlib1g-dev' };

export class BuildError extends Error {}

const ask = (flag) => spawnSync(COMPILER, [...COMPILER_FLAGS, flag], { encoding: 'utf8' }).stdout?.trim();

export async function cc(...args) {
  const { stderr } = await promisify(execFile)(COMPILER, [...COMPILER_FLAGS, ...args]).catch((error) => {
    throw new BuildError(`${COMPILER} failed:\n${error.stderr}`);
  });
  process.stderr.write(stderr);
}

export function requireToolchain() {
  if (process.platform !== 'linux') throw new BuildError('the executable can only be built on Linux');
  const lacking = Object.entries(LIBRARIES).filter(([name]) => !isAbsolute(ask(`-print-file-name=lib${name}.a`) ?? ''));
  const packages = [...(ask('--version') ? [] : ['gcc']), ...lacking.map(([, debianPackage]) => debianPackage)];
  if (packages.length > 0)
    throw new BuildError(`it needs these Debian packages: apt-get install ${packages.join(' ')}`);
  if (!existsSync(join(ENGINE, 'quickjs.c'))) {
    throw new BuildError(`${ENGINE} has no quickjs.c; run npm ci, or set QUICKJS_DIR to a checkout of QuickJS-ng`);
  }
}

/** The engine takes a minute to compile, so its objects are kept, under a hash of all that decides their content. */
export async function engineObjects() {
  const flags = [
    '-O2',
    '-DNDEBUG',
    '-D_GNU_SOURCE',
    '-funsigned-char',
    '-ffunction-sections',
    '-fdata-sections',
    '-fno-asynchronous-unwind-tables',
    '-w',
  ];
  const hash = createHash('sha256').update([ask('--version'), ...COMPILER_FLAGS, ...flags].join(' '));
  for (const file of readdirSync(ENGINE).filter((name) => /\.[ch]$/.test(name)))
    hash.update(readFileSync(join(ENGINE, file)));
  const cache = join(
    process.env.XDG_CACHE_HOME || join(homedir(), '.cache'),
    'kmod-ts-build',
    hash.digest('hex').slice(0, 16),
  );
  mkdirSync(cache, { recursive: true });
  return Promise.all(
    ENGINE_FILES.map(async (name) => {
      const object = join(cache, `${name}.o`);
      if (existsSync(object)) return object;
      await cc(...flags, '-c', join(ENGINE, `${name}.c`), '-o', `${object}.${process.pid}`);
      renameSync(`${object}.${process.pid}`, object);
      return object;
    }),
  );
}
