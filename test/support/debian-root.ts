// A Debian system to run real callers in. Each is an overlay on the lab's, which stays as it is.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { labKernel } from './lab.js';
import { observations, observerEnvironment } from './observer.js';
import { mustRun, PROJECT, run, scratch } from './run.js';

export const PROJECT_INSIDE = '/opt/kmod-ts';
const LOG = '/var/log/our-calls';
const NAMESPACES = ['--mount', '--net', '--ipc', '--uts', '--pid', '--fork', '--kill-child'];

function rootIn(layer: string) {
  const { root: lower, release } = labKernel('callers');
  const enter = [join(import.meta.dirname, 'enter-root'), lower, layer, process.execPath, PROJECT];
  const inside = (script: string) => ['unshare', ...NAMESPACES, ...enter, 'sh', '-ec', script];
  const env = {
    PATH: '/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
    // As on a real system, so that a cache in the wrong place would show.
    KMOD_CACHE: undefined,
    ...observerEnvironment(LOG, PROJECT_INSIDE),
  };
  return {
    release,
    tree: `/lib/modules/${release}`,
    run: (script: string) => run(inside(script), { env }),
    mustRun: (script: string) => mustRun(inside(script), { env }),
    /** Where a file that was written inside is found from outside. */
    written: (path: string) => join(layer, 'upper', path),
    /** The command lines that our tools were started with. */
    calls: () => observations(join(layer, 'upper', LOG)).map(({ argv }) => argv.join(' ')),
  };
}

export type DebianRoot = ReturnType<typeof rootIn>;

export async function debianRoot(tools: 'ours' | 'reference'): Promise<DebianRoot> {
  const root = rootIn(scratch());
  // With the reference's program gone, no caller can reach it by another name.
  if (tools === 'ours') {
    await root.mustRun(`ln -sf ${PROJECT_INSIDE}/bin/kmod.cjs /usr/bin/kmod; kmod links --force /usr/sbin; rm ${LOG}`);
  }
  return root;
}

/** It starts with the changes made so far, and with no calls on record. */
export async function copyOfRoot(original: DebianRoot): Promise<DebianRoot> {
  const copy = rootIn(scratch());
  await mustRun(['cp', '-aT', original.written('/'), copy.written('/')]);
  rmSync(copy.written(LOG), { force: true });
  return copy;
}
