// Bundles src/ into dist/. With --types it also writes the library's declarations, which takes longer.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';

const { name, version } = JSON.parse(readFileSync('package.json', 'utf8'));

// To install from a git URL, npm runs a second `npm install` in a temporary clone. Under --global that one is global
// too, by a fault of npm's: it fetches no build tools, and it swaps the folder that the first is filling for a link to
// the clone, which is soon deleted.
function undoGlobalLinkToClone() {
  const packages = join(process.env.npm_config_global_prefix, 'lib/node_modules');
  const installed = join(packages, name);
  if (!existsSync(installed) || realpathSync(installed) !== realpathSync('.')) return;
  const setAside = readdirSync(packages).find((entry) => new RegExp(`^\\.${name}-\\w{8}$`).test(entry));
  if (!setAside) throw new Error('npm would leave a dangling link. Install again with --install-links.');
  rmSync(installed);
  renameSync(join(packages, setAside), installed);
}

if (process.env.npm_config_global === 'true') {
  if (process.env._PACOTE_NO_PREPARE_) undoGlobalLinkToClone();
  if (!existsSync('node_modules/esbuild')) {
    execFileSync('npm', ['ci', '--global=false', '--prefix=.', '--include=dev', '--ignore-scripts'], {
      stdio: 'inherit',
    });
  }
}

const { build } = await import('esbuild');
const shared = { bundle: true, platform: 'node', target: 'node20.19', packages: 'external', logLevel: 'warning' };

// Each of these is a bundle of its own, which whoever needs it requires at that moment. esbuild can only split ESM,
// and into more files than a quick start can afford.
const SEPARATE = [
  ...readdirSync('src/cli/commands').map((file) => `src/cli/commands/${file}`),
  'src/cli/modprobe-queries.ts',
  'src/kernel/fake.ts',
  'src/kernel/linux-calls.ts',
  'src/module/portable-decoders.ts',
  'src/probe/plan-removal.ts',
];

const requireSeparateBundles = {
  name: 'require-separate-bundles',
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ path, kind, resolveDir }) => {
      const isSeparate =
        kind !== 'import-statement' && SEPARATE.includes(relative('.', join(resolveDir, path)).replace(/js$/, 'ts'));
      return isSeparate && kind !== 'entry-point'
        ? { path: `./${basename(path, '.js')}.cjs`, external: true }
        : undefined;
    });
  },
};

rmSync('dist/cli', { recursive: true, force: true });
await build({
  ...shared,
  entryPoints: ['src/cli/launcher.ts', 'src/depmod/scan-worker.ts', 'src/module/batch-worker.ts', ...SEPARATE],
  outdir: 'dist/cli',
  entryNames: '[name]',
  outExtension: { '.js': '.cjs' },
  format: 'cjs',
  // Less text to parse at every start. Names stay, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  // import() would start Node's ESM loader, which costs 10 ms; require() loads both kinds since Node 20.19.
  supported: { 'dynamic-import': false },
  define: { 'import.meta.dirname': '__dirname', PACKAGE_VERSION: JSON.stringify(version) },
  plugins: [requireSeparateBundles],
});
await build({ ...shared, entryPoints: ['src/index.ts'], outfile: 'dist/lib/index.js', format: 'esm' });

if (process.argv.includes('--types')) {
  const { generateDtsBundle } = await import('dts-bundle-generator');
  const entry = { filePath: 'src/index.ts', output: { noBanner: true, exportReferencedTypes: false } };
  writeFileSync('dist/lib/index.d.ts', generateDtsBundle([entry], { preferredConfigPath: 'tsconfig.json' })[0]);
}
