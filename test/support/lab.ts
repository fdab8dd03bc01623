// The reference kmod and Debian's kernels, which the script `lab` fetches on first use.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const folders = new Map<string, string>();

export function lab(item: string): string {
  if (!folders.has(item)) {
    const printed = execFileSync(join(import.meta.dirname, 'lab'), [item], {
      encoding: 'utf8',
      maxBuffer: 1 << 28,
      stdio: 'pipe',
    });
    folders.set(item, printed.trim());
  }
  return folders.get(item);
}

export function labKernel(item: string) {
  const root = lab(item);
  const release = readFileSync(join(root, 'release'), 'utf8').trim();
  return { root, release, tree: join(root, 'lib/modules', release) };
}

/** A copy to write into. Its files are hard links where possible, so replace them and never edit them. */
export function copyKernel(item: string, root: string) {
  const { root: source, release } = labKernel(item);
  execFileSync('sh', [
    '-c',
    'cp -alT "$1" "$2" 2>/dev/null || cp -aT --remove-destination "$1" "$2"',
    'sh',
    source,
    root,
  ]);
  return { root, release, tree: join(root, 'lib/modules', release) };
}

export function referenceTool(tool: string, item = 'kmod'): string {
  return join(lab(item), 'bin', tool);
}
