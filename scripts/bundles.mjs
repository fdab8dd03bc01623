// The bundles that Node runs. A thread loads one complete bundle, so it has one copy of each class.
import { rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { manifest } from './manifest.mjs';

const SHARED = { bundle: true, platform: 'node', target: 'node20.19', packages: 'external', logLevel: 'warning' };
const CONSTANTS = { PACKAGE_VERSION: JSON.stringify(manifest.version), PACKAGE_FROM_HERE: '"../.."' };

/** For `npm run coverage`. c8 would count the lines that a bundle leaves out as covered. */
const FOR_COVERAGE = {
  sourcemap: true,
  sourcesContent: false,
  treeShaking: false,
  minifyWhitespace: false,
  minifySyntax: false,
  lineLimit: 0,
};

const COMMAND_LINE = {
  ...SHARED,
  outdir: 'dist/cli',
  entryNames: '[name]',
  outExtension: { '.js': '.cjs' },
  // CommonJS starts 10 ms sooner than ESM.
  format: 'cjs',
  // There is less text to parse at every start. Names stay, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  // import() would start Node's ESM loader; require() loads both kinds of package since Node 20.19.
  supported: { 'dynamic-import': false },
  define: { ...CONSTANTS, 'import.meta.dirname': '__dirname' },
  ...(process.env.NODE_V8_COVERAGE && FOR_COVERAGE),
};

/** These are started often, so they also get a small bundle, with short names and without the fake kernel. */
const WITH_SMALL_BUNDLE = ['modprobe', 'modinfo', 'lsmod', 'insmod', 'rmmod'];

const withoutFakeKernel = {
  name: 'without-fake-kernel',
  setup: (bundler) => bundler.onResolve({ filter: /\/fake\/fake\.js$/ }, () => ({ external: true })),
};

/** Builds a launcher, and a bundle for each file that it imports with import(). Only those in `own` get the suffix. */
async function bundleLauncher({ suffix, own, plugins = [], ...options }) {
  const files = new Set();
  const separateBundles = {
    name: 'separate-bundles',
    setup(bundler) {
      bundler.onResolve({ filter: /^\./ }, ({ path, kind, resolveDir }) => {
        if (kind === 'import-statement' || kind === 'entry-point') return undefined;
        const name = basename(path, '.js');
        if (own(name)) files.add(join(resolveDir, path).replace(/js$/, 'ts'));
        return { path: `./${name}${own(name) ? suffix : ''}.cjs`, external: true };
      });
    },
  };
  const settings = { ...COMMAND_LINE, ...options, entryNames: `[name]${suffix}` };
  await build({ ...settings, entryPoints: ['src/cli/launcher.ts'], plugins: [separateBundles] });
  await build({ ...settings, entryPoints: [...files], plugins });
}

/** One bundle of everything, or shared chunks, would each add over 10 ms to every start. bin/kmod.cjs picks a launcher. */
export async function bundleCommandLine() {
  rmSync('dist/cli', { recursive: true, force: true });
  await Promise.all([
    bundleLauncher({ suffix: '', own: () => true }),
    bundleLauncher({
      suffix: '-small',
      own: (name) => WITH_SMALL_BUNDLE.includes(name),
      plugins: [withoutFakeKernel],
      minifyIdentifiers: !process.env.NODE_V8_COVERAGE,
    }),
    build({ ...COMMAND_LINE, entryPoints: ['src/**/*-worker.ts'] }),
  ]);
}

export async function bundleLibrary() {
  await build({
    ...SHARED,
    entryPoints: ['src/index.ts'],
    outfile: 'dist/lib/index.js',
    format: 'esm',
    define: CONSTANTS,
  });
}
