// Compiles the addon. It is JavaScript because npm runs it before any TypeScript is built.
// With --optional, as during installation, a failure is reported and is not an error.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** @returns {void} */
function compile() {
  if (process.platform !== 'linux') throw new Error('this is not Linux');
  /** @type {{ include_dir: string }} */
  const headers = createRequire(import.meta.url)('node-api-headers');
  const target = join(import.meta.dirname, '../../dist/native/kmod.node');
  const temporary = `${target}.${process.pid}`;
  mkdirSync(dirname(target), { recursive: true });
  const [compiler = 'cc', ...compilerFlags] = (process.env.CC || 'cc').trim().split(/\s+/);
  const flags = ['-O2', '-Wall', '-Wextra', '-shared', '-fPIC', '-fvisibility=hidden', '-I', headers.include_dir];
  const sources = readdirSync(import.meta.dirname)
    .filter((file) => file.endsWith('.c'))
    .map((file) => join(import.meta.dirname, file));
  const { status, error } = spawnSync(
    compiler,
    [...compilerFlags, ...flags, ...sources, '-o', temporary, '-ldl', '-pthread'],
    { stdio: 'inherit' },
  );
  if (status !== 0) {
    rmSync(temporary, { force: true });
    throw new Error(error ? `no C compiler was found as '${compiler}'` : `'${compiler}' failed`);
  }
  renameSync(temporary, target);
}

try {
  compile();
} catch (error) {
  const reason = error instanceof Error ? error.message : String(error);
  process.stderr.write(
    `kmod-ts: the native addon was not built: ${reason}.\n` +
      'Everything works without it but loading and unloading on a real kernel, and syslog.\n',
  );
  if (!process.argv.includes('--optional')) process.exitCode = 1;
}
