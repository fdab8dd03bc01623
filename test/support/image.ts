// A small indexed image with a fake kernel, for tests of the commands and the library.
import { join } from 'node:path';
import { demoImage, type ImageDescription, writeFile, writeImage } from '../../fixtures/image.js';
import { RELEASE } from '../../fixtures/module.js';
import { depmod, fakeKernel, openTree } from '../../src/index.js';
import { kmod, type RunOptions, scratch } from './run.js';

/** The demo's modules and built-ins without its configuration, and more on top. */
export function withDemo(more: ImageDescription = {}): ImageDescription {
  const { modules, builtin } = demoImage();
  return { ...more, modules: { ...modules, ...more.modules }, builtin: { ...builtin, ...more.builtin } };
}

export async function makeImage(description: ImageDescription = withDemo(), { indexed = true } = {}) {
  const root = scratch();
  const { release = RELEASE } = description;
  const directory = writeImage(root, description);
  if (indexed) await depmod({ root, release, cache: false });
  const stateFile = join(scratch(), 'kernel.json');
  const env = { KMOD_ROOT: root, KMOD_BACKEND: `fake:${stateFile}` };
  const open = () => openTree({ root, release });
  return {
    root,
    directory,
    stateFile,
    env,
    open,
    kernel: () => fakeKernel({ tree: open(), stateFile }),
    write: (path: string, content: string | Buffer) => writeFile(join(root, path), content),
    /** In its output the tree's directory reads `@`, and the image's root is left out. A string is split at spaces. */
    async run(command: string | string[], options: RunOptions = {}) {
      const args = typeof command === 'string' ? command.split(' ') : command;
      const { status, stdout, stderr } = await kmod(args, { ...options, env: { ...env, ...options.env } });
      const shorten = (text: string) => text.replaceAll(directory, '@').replaceAll(root, '');
      return { status, stdout: shorten(stdout), stderr: shorten(stderr) };
    },
    loaded: async () => (await fakeKernel({ stateFile }).list()).map(({ name }) => name),
  };
}

export type Image = Awaited<ReturnType<typeof makeImage>>;

/** The demo's modules with one file of modprobe.d. */
export function imageWithConfig(config: string | Buffer, more: ImageDescription = {}) {
  return makeImage(withDemo({ ...more, files: { 'etc/modprobe.d/test.conf': config, ...more.files } }));
}

export const ok = (stdout = '', stderr = '') => ({ status: 0, stdout, stderr });
export const failed = (stderr: string, stdout = '') => ({ status: 1, stdout, stderr });
