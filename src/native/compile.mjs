// Compiles the addon into prebuilds/. It is JavaScript so that it also runs in an installed package, on a machine
// that the packaged addon does not fit. It cannot be an install script there: pnpm fails on a package that has one.
// With --optional, a failure is reported but the exit status is 0.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const ADDON = join(import.meta.dirname, `../../prebuilds/${process.platform}-${process.arch}/kmod.node`);

// With -nostdlib the addon uses the C library that Node has already loaded, and records no symbol versions.
// Otherwise an addon that is built with glibc 2.34 or later would not load with an older one.
const FLAGS = ['-O2', '-Wall', '-Wextra', '-shared', '-fPIC', '-fvisibility=hidden', '-pthread', '-nostdlib'];

/** @returns {void} */
function compile() {
  if (process.platform !== 'linux') throw new Error('this system is not Linux');
  /** @type {{ include_dir: string }} */
  const headers = createRequire(import.meta.url)('node-api-headers');
  const temporary = `${ADDON}.${process.pid}`;
  mkdirSync(dirname(ADDON), { recursive: true });
  const [compiler = 'cc', ...compilerFlags] = (process.env.CC || 'cc').trim().split(/\s+/);
  const sources = readdirSync(import.meta.dirname)
    .filter((file) => file.endsWith('.c'))
    .map((file) => join(import.meta.dirname, file));
  const { status, error } = spawnSync(
    compiler,
    [...compilerFlags, ...FLAGS, '-I', headers.include_dir, ...sources, '-o', temporary],
    { stdio: 'inherit' },
  );
  if (status !== 0) {
    rmSync(temporary, { force: true });
    throw new Error(error ? `the C compiler '${compiler}' was not found` : `the C compiler '${compiler}' failed`);
  }
  renameSync(temporary, ADDON);
}

try {
  compile();
} catch (error) {
  const reason = error instanceof Error ? error.message : String(error);
  process.stderr.write(
    `kmod-ts: the native addon was not built: ${reason}.\n` +
      'It is only needed to load and unload modules on a real kernel, and to use the system log.\n',
  );
  if (!process.argv.includes('--optional')) process.exitCode = 1;
}
