// The guest's initramfs: busybox, node, the product as npm installs it, the reference, and the kernel's modules.
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { copyKernel, lab, referenceTool } from '../../support/lab.js';
import { KMOD, mustRun, PROJECT, scratch } from '../../support/run.js';
import { writeOddModules } from './odd-modules.js';

const DIRECTORIES = ['proc', 'sys', 'dev', 'tmp', 'var/log', 'etc/modprobe.d', 'etc/modules-load.d', 'opt/product'];
/** Busybox has module tools too, and no test may pass by running those. */
const UNWANTED_APPLETS = /^(busybox|sh|depmod|insmod|lsmod|modinfo|modprobe|rmmod)$/;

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

async function addProduct(root: string): Promise<void> {
  const [cwd, packed] = [join(root, 'opt/product'), scratch()];
  // From a copy without `prepare`, which would rebuild dist/ under other tests: npm 10 runs it despite --ignore-scripts.
  const manifest = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'));
  delete manifest.scripts.prepare;
  cpSync(PROJECT, packed, {
    recursive: true,
    filter: (path) => !/^(node_modules|\.git|demo)$/.test(relative(PROJECT, path)),
  });
  writeFileSync(join(packed, 'package.json'), JSON.stringify(manifest));
  const tarball = await mustRun(['npm', 'pack', '--ignore-scripts', '--silent'], { cwd: packed, env: process.env });

  writeFileSync(join(cwd, 'package.json'), '{}');
  const install = ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', join(packed, tarball.trim())];
  await mustRun(install, { cwd, env: process.env });
  copy(join(import.meta.dirname, 'guest/agent.mjs'), join(cwd, 'agent.mjs'));
}

/** Its wrappers hold absolute paths, so what they name keeps its place. They themselves go to /reference. */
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
  /** Adds to the guest's root before its modules are indexed. */
  prepare?: (guest: { root: string; release: string; tree: string }) => Promise<void> | void;
  /** More arguments for QEMU, such as devices. */
  qemuArguments?: string[];
}

export async function buildGuest({ prepare }: GuestOptions = {}) {
  const { root, release, tree } = copyKernel('cloud', scratch());
  for (const directory of DIRECTORIES) mkdirSync(join(root, directory), { recursive: true });
  await addUserland(root);
  await addProduct(root);
  addReference(root);
  copy(join(lab('symvers'), 'Module.symvers'), join(tree, 'Module.symvers'));
  writeOddModules(tree);
  await prepare?.({ root, release, tree });
  await mustRun([...KMOD, 'depmod', '-b', root, release]);

  const initramfs = join(scratch(), 'initramfs');
  const archive = 'find . ! -name "vmlinuz-*" | cpio --quiet -o -H newc -R 0:0 >"$1"';
  await mustRun(['sh', '-c', archive, 'sh', initramfs], { cwd: root });
  return { root, release, initramfs, vmlinuz: join(root, `boot/vmlinuz-${release}`) };
}
