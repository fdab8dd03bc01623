// Bundles the executable's JavaScript into modules. QuickJS reads the bytecode of only those that a command imports.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { build } from 'esbuild';
import { manifest } from '../manifest.mjs';
import { COMMANDS, ENTRY, GLOBALS, HAND_OVER, needsNode, NODE_MODULES, replacementFor } from './parts.mjs';

const hostModules = {
  name: 'host-modules',
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ path, kind, importer, resolveDir }) => {
      if (path.startsWith('/')) return undefined;
      if (!path.startsWith('.')) {
        return path in NODE_MODULES
          ? { path: NODE_MODULES[path] }
          : { errors: [{ text: `The standalone executable has no '${path}'.` }] };
      }
      const file = join(resolveDir, path).replace(/js$/, 'ts');
      return {
        path: kind === 'dynamic-import' && needsNode(file) ? HAND_OVER : (replacementFor(file, importer) ?? file),
      };
    });
  },
};

function helpTexts() {
  return Object.keys(COMMANDS).map((name) =>
    execFileSync(process.execPath, ['bin/kmod.cjs', name, '--help'], { encoding: 'utf8' }),
  );
}

/** Returns the modules' names, the entry point first, and the source files that went into them. */
export async function bundle(outdir) {
  rmSync(outdir, { recursive: true, force: true });
  const { metafile } = await build({
    entryPoints: [ENTRY],
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'neutral',
    target: 'es2023',
    // Every name costs the engine a lookup at the start, and short ones repeat.
    minify: true,
    inject: [GLOBALS],
    define: {
      PACKAGE_VERSION: JSON.stringify(manifest.version),
      HELP_TEXTS: JSON.stringify(JSON.stringify(helpTexts())),
    },
    plugins: [hostModules],
    metafile: true,
    logLevel: 'warning',
  });
  const modules = new Set(['entry.js', ...Object.keys(metafile.outputs).map((path) => basename(path))]);
  return { modules: [...modules], sources: Object.keys(metafile.inputs).map((path) => resolve(path)) };
}
