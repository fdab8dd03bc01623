// A workaround for `npm install --global git+URL`.
//
// To install from a git URL, npm runs a second `npm install` in a temporary clone. Under --global that one is global
// too, which is a bug in npm: it fetches no build tools, and it replaces the folder that the first install is filling
// with a link to the clone, which is soon deleted.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { manifest } from './manifest.mjs';

function undoGlobalLinkToClone() {
  const packages = join(process.env.npm_config_global_prefix, 'lib/node_modules');
  const installed = join(packages, manifest.name);
  if (!existsSync(installed) || realpathSync(installed) !== realpathSync('.')) return;
  const setAside = readdirSync(packages).find((entry) => new RegExp(`^\\.${manifest.name}-\\w{8}$`).test(entry));
  if (!setAside) throw new Error('npm would leave a dangling link. Install again with --install-links.');
  rmSync(installed);
  renameSync(join(packages, setAside), installed);
}

export function repairGlobalGitInstall() {
  if (process.env.npm_config_global !== 'true') return;
  if (process.env._PACOTE_NO_PREPARE_) undoGlobalLinkToClone();
  if (existsSync('node_modules/esbuild')) return;
  execFileSync('npm', ['ci', '--global=false', '--prefix=.', '--include=dev', '--ignore-scripts'], {
    stdio: 'inherit',
  });
}
