// The guest's initramfs: busybox, node, our tools on each runtime, the reference, and the kernel's modules.
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { copyKernel, lab, referenceTool } from '../../support/lab.js';
import { KMOD, mustRun, PROJECT, scratch } from '../../support/run.js';
import { writeOddModules } from './odd-modules.js';

const DIRECTORIES = ['proc', 'sys', 'dev', 'tmp', 'var/log', 'etc/modprobe.d', 'etc/modules-load.d', 'opt/product'];
/** Busybox has module tools too, and no test may pass by running those. */
const UNWANTED_APPLETS = /^(busybox|sh|depmod|insmod|lsmod|modinfo|modprobe|rmmod)$/;

const TOOLS = ['insmod', 'lsmod', 'modinfo', 'modprobe', 'rmmod', 'depmod'];

/** Where the guest has our tools. Those on Node are on its PATH. The sanitized build has ASan and UBSan. */
export const RUNTIMES = { node: '/usr/local/sbin', static: '/opt/static', sanitized: '/opt/sanitized' };

/** The lab's kernels that boot, each with the item that has its Module.symvers. */
const SYMVERS = { cloud: 'symvers', new: 'new-symvers' };
export type GuestKernel = keyof typeof SYMVERS;

function copy(from: string, to: string): void {
  cpSync(from, to, { dereference: true, recursive: true });
}

const which = async (program: string) => (await mustRun(['sh', '-c', `command -v ${program}`])).trim();

async function addProgram(root: string, program: string, to: string): Promise<void> {
  copy(program, join(root, to));
  for (const library of (await mustRun(['ldd', program])).match(/\/\S+/g)) copy(library, join(root, library));
}

async function addUserland(root: string): Promise<void> {
  const busybox = await which('busybox');
  copy(busybox, join(root, 'bin/busybox'));
  for (const applet of (await mustRun([busybox, '--list'])).trim().split('\n')) {
    if (!UNWANTED_APPLETS.test(applet)) symlinkSync('busybox', join(root, 'bin', applet));
  }
  // Busybox's shell prefers its own modprobe to the PATH's.
  await addProgram(root, await which('dash'), 'bin/sh');
  // Off the PATH that the kernel gives to modprobe.
  await addProgram(root, process.execPath, 'opt/node/node');
  mkdirSync(join(root, 'usr/bin'), { recursive: true });
  symlinkSync('/bin/env', join(root, 'usr/bin/env'));
  copy(join(import.meta.dirname, 'guest/init'), join(root, 'init'));
}

/** The files that npm would install, without the executable, so that `kmod links` installs the Node program. */
function addProduct(root: string): void {
  const home = join(root, 'opt/product');
  const own = ['package.json', 'bin', 'dist/cli', 'dist/lib', `prebuilds/linux-${process.arch}/kmod.node`];
  for (const path of own) copy(join(PROJECT, path), join(home, 'node_modules/kmod-ts', path));
  const { packages } = JSON.parse(readFileSync(join(PROJECT, 'package-lock.json'), 'utf8'));
  for (const [path, { dev, devOptional }] of Object.entries<Record<string, boolean>>(packages)) {
    if (path !== '' && !dev && !devOptional) copy(join(PROJECT, path), join(home, path));
  }
  mkdirSync(join(home, 'node_modules/.bin'));
  symlinkSync('../kmod-ts/bin/kmod.cjs', join(home, 'node_modules/.bin/kmod'));
  copy(join(import.meta.dirname, 'guest/agent.mjs'), join(home, 'agent.mjs'));
}

function addExecutable(root: string, built: string, directory: string): void {
  if (!existsSync(join(PROJECT, built))) {
    throw new Error(`${built} is missing; run: npm run build:standalone -- --sanitized`);
  }
  copy(join(PROJECT, built), join(root, directory, 'kmod'));
  for (const tool of TOOLS) symlinkSync('kmod', join(root, directory, tool));
}

/** Its wrappers go to /reference. They contain absolute paths, so the files that they name keep their places. */
function addReference(root: string): void {
  const wrapper = referenceTool('kmod');
  const [, loader, program] = /^exec "(.+?)".* "(.+?)" "\$@"$/m.exec(readFileSync(wrapper, 'utf8'));
  const libraries = dirname(loader);
  copy(dirname(wrapper), join(root, 'reference'));
  copy(program, join(root, program));
  cpSync(libraries, join(root, libraries), {
    recursive: true,
    verbatimSymlinks: true,
    filter: (path) => basename(path) !== 'gconv',
  });
  // The guest has no decoders for the addon to find, unless a test puts these on LD_LIBRARY_PATH.
  for (const name of ['liblzma.so.5', 'libzstd.so.1', 'libz.so.1']) {
    copy(join(libraries, name), join(root, 'opt/decoders', name));
  }
}

export interface GuestOptions {
  /** The lab's Linux 6.12 by default. */
  kernel?: GuestKernel;
  /** Adds to the guest's root before its modules are indexed. */
  prepare?: (guest: { root: string; release: string; tree: string }) => Promise<void> | void;
  /** More arguments for QEMU, such as devices. */
  qemuArguments?: string[];
}

export async function buildGuest({ kernel = 'cloud', prepare }: GuestOptions = {}) {
  const { root, release, tree } = copyKernel(kernel, scratch());
  for (const directory of DIRECTORIES) mkdirSync(join(root, directory), { recursive: true });
  await addUserland(root);
  addProduct(root);
  addExecutable(root, `prebuilds/linux-${process.arch}/kmod`, RUNTIMES.static);
  addExecutable(root, 'dist/standalone/kmod-sanitized', RUNTIMES.sanitized);
  addReference(root);
  copy(join(lab(SYMVERS[kernel]), 'Module.symvers'), join(tree, 'Module.symvers'));
  writeOddModules(tree);
  await prepare?.({ root, release, tree });
  await mustRun([...KMOD, 'depmod', '-b', root, release]);

  const initramfs = join(scratch(), 'initramfs');
  const archive = 'find . ! -name "vmlinuz*" | cpio --quiet -o -H newc -R 0:0 >"$1"';
  await mustRun(['sh', '-c', archive, 'sh', initramfs], { cwd: root });
  const vmlinuz = [join(root, `boot/vmlinuz-${release}`), join(tree, 'vmlinuz')].find(existsSync);
  return { root, release, initramfs, vmlinuz };
}
