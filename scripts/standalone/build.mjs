// `npm run build:standalone`: builds prebuilds/PLATFORM-ARCH/kmod. It needs the Node program in dist/, for the help.
// With --sanitized it also builds dist/standalone/kmod-sanitized, under AddressSanitizer and UBSan, for the tests.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { bundle } from './bundle.mjs';
import { checkAgainstHost } from './check-api.mjs';
import { licenseText } from './licenses.mjs';
import { BuildError, cc, ENGINE, engineObjects, requireToolchain } from './toolchain.mjs';

const WORK = resolve('dist/standalone');
const TARGET = `prebuilds/${process.platform}-${process.arch}`;
const HOST = 'src/standalone/host';
const SHARED_WITH_ADDON = ['bindings.c', 'decode.c', 'system.c'].map((file) => `src/native/${file}`);
const FLAGS = ['-Wall', '-Wextra', '-DKMOD_STANDALONE', '-isystem', ENGINE, '-I', HOST];
const RELEASE_FLAGS = ['-O2', '-D_FORTIFY_SOURCE=2', '-fstack-protector-strong', '-static', '-s', '-Wl,--gc-sections'];
// The sanitizers need a dynamic C library. Everything else is linked in, so it runs in the test guest too.
const SANITIZER_FLAGS = [
  '-O1',
  '-g',
  '-fsanitize=address,undefined',
  '-fno-sanitize-recover=all',
  '-static-libasan',
  '-static-libubsan',
  '-static-libgcc',
];

async function embedBytecode(modules, engine) {
  const compiler = join(WORK, 'compile-bytecode');
  await cc(...FLAGS, join(import.meta.dirname, 'compile-bytecode.c'), ...engine, '-lm', '-o', compiler);
  const source = join(WORK, 'bytecode.c');
  writeFileSync(source, execFileSync(compiler, modules, { cwd: join(WORK, 'modules'), maxBuffer: Infinity }));
  return source;
}

async function link(inputs, flags, target) {
  const host = readdirSync(HOST)
    .filter((file) => file.endsWith('.c'))
    .map((file) => join(HOST, file));
  const libraries = ['-l:liblzma.a', '-l:libzstd.a', '-l:libz.a', '-lm', '-pthread'];
  await cc(...FLAGS, ...flags, ...host, ...SHARED_WITH_ADDON, ...inputs, ...libraries, '-o', `${target}.new`);
  renameSync(`${target}.new`, target);
  console.log(`${target}: ${(statSync(target).size / 2 ** 20).toFixed(2)} MiB`);
}

async function buildExecutable() {
  requireToolchain();
  const { modules, sources } = await bundle(join(WORK, 'modules'));
  const errors = checkAgainstHost(sources);
  if (errors) throw new BuildError(`the source uses parts of Node that src/standalone/node lacks:\n${errors}`);

  const engine = await engineObjects();
  const inputs = [await embedBytecode(modules, engine), ...engine];
  mkdirSync(TARGET, { recursive: true });
  writeFileSync(join(TARGET, 'LICENSES.txt'), licenseText());
  await Promise.all([
    link(inputs, RELEASE_FLAGS, join(TARGET, 'kmod')),
    process.argv.includes('--sanitized') && link(inputs, SANITIZER_FLAGS, 'dist/standalone/kmod-sanitized'),
  ]);
}

await buildExecutable().catch((error) => {
  // esbuild has printed its own errors.
  if (!(error instanceof BuildError) && !error.errors) throw error;
  console.error(`The standalone executable was not built: ${error.errors ? 'see the errors above' : error.message}`);
  process.exitCode = 1;
});
