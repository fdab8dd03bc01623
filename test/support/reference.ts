// Running the reference on an image, and comparing it with us.
import { referenceTool } from './lab.js';
import { type Result, run, type RunOptions } from './run.js';

/** In a mount namespace of its own, where the image's proc/ and sys/ replace the host's. */
export function referenceInImage(root: string, [tool, ...args]: string[], options?: RunOptions): Promise<Result> {
  const script = 'mount --bind "$0/sys" /sys && mount --bind "$0/proc" /proc && exec "$@"';
  return run(['unshare', '--mount', 'sh', '-c', script, root, referenceTool(tool), ...args], options);
}

export function reference([tool, ...args]: string[], options?: RunOptions): Promise<Result> {
  return run([referenceTool(tool), ...args], options);
}

/** Without what we add on purpose: the cause after a bad line. */
export function comparable({ status, stdout, stderr }: Result): Result {
  return { status, stdout, stderr: stderr.replace(/(ignoring bad line starting with '.*') \(.*\)$/gm, '$1') };
}

export function sortedLines(text: string): string {
  return text.split('\n').sort().join('\n');
}
