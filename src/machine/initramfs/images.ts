// Where a release's initramfs is, which tool made it, and how to rebuild it.
import { posix } from 'node:path';
import { shellQuote } from '../../formats/shell-quote.js';
import type { ModuleTree } from '../../tree/tree.js';
import type { System } from '../system.js';
import type { InitramfsContents } from './contents.js';

export type Generator = 'initramfs-tools' | 'dracut' | 'mkinitcpio';

export interface InitramfsImage {
  path: string;
  modifiedMs: number;
  /** The tool that usually gives an image this name. */
  generator: Generator;
  /** The name of mkinitcpio's preset. */
  preset?: string;
  /** Nothing but its contents can show which release it is for. */
  isGuess?: true;
}

type Candidate = Omit<InitramfsImage, 'modifiedMs'>;

const WHAT = 'the initramfs';

/** Files that only one tool puts into its images. */
const SIGNS: Readonly<Record<Generator, string[]>> = {
  dracut: ['/usr/lib', '/lib'].flatMap((top) =>
    ['dracut/modules.txt', 'dracut/build-parameter.txt', 'dracut-lib.sh'].map((name) => `${top}/${name}`),
  ),
  'initramfs-tools': ['/conf/initramfs.conf'],
  mkinitcpio: ['/buildconfig', '/init_functions'],
};

/** The scripts that add files to an image. A star is any name. */
const HOOKS = [
  '/usr/share/initramfs-tools/hooks/*',
  '/etc/initramfs-tools/hooks/*',
  '/usr/lib/dracut/modules.d/*/module-setup.sh',
  '/usr/lib/initcpio/install/*',
  '/etc/initcpio/install/*',
];

/** mkinitcpio names an image after the kernel's package, which Arch and Manjaro record in the module directory. */
function mkinitcpioCandidates(system: System, tree: ModuleTree): Candidate[] {
  const recorded = (name: string): string | undefined =>
    system
      .text(`${tree.root.inside(tree.directory)}/${name}`)
      ?.trim()
      .split(/\s/)[0];
  const preset = recorded('pkgbase');
  if (preset) {
    const names = new Set([preset, recorded('kernelbase') ?? preset]);
    return [...names].map((name) => ({ path: `/boot/initramfs-${name}.img`, generator: 'mkinitcpio', preset }));
  }
  return system.names('/boot').flatMap((name): Candidate[] => {
    const guess = /^initramfs-(linux.*)(?<!-fallback)\.img$/.exec(name)?.[1];
    return guess ? [{ path: `/boot/${name}`, generator: 'mkinitcpio', preset: guess, isGuess: true }] : [];
  });
}

export function findImages(system: System, tree: ModuleTree): InitramfsImage[] {
  const { release } = tree;
  const machineId = system.attribute('/etc/machine-id');
  const bootEntries = machineId ? ['/boot', '/efi', '/boot/efi'].map((top) => `${top}/${machineId}/${release}`) : [];
  const candidates: Candidate[] = [
    { path: `/boot/initrd.img-${release}`, generator: 'initramfs-tools' },
    ...[
      `/boot/initramfs-${release}.img`,
      `/boot/initrd-${release}`,
      ...bootEntries.map((entry) => `${entry}/initrd`),
    ].map((path): Candidate => ({ path, generator: 'dracut' })),
    ...mkinitcpioCandidates(system, tree),
  ];
  const images = new Map<string | undefined, InitramfsImage>();
  for (const candidate of candidates) {
    const stats = system.stat(candidate.path);
    const identity = stats && tree.root.identity(tree.root.path(candidate.path));
    if (stats && !images.has(identity)) images.set(identity, { ...candidate, modifiedMs: stats.mtimeMs });
  }
  // Some systems let only root look into /boot.
  if (images.size === 0) system.stat(candidates[0]!.path, WHAT);
  return [...images.values()];
}

export function generatorOf(contents: InitramfsContents<unknown>): Generator | undefined {
  return (Object.keys(SIGNS) as Generator[]).find((generator) => SIGNS[generator].some(contents.has));
}

/** Without --hostonly, dracut leaves /etc/modprobe.d out on purpose. */
export function isGenericDracutImage(contents: InitramfsContents<unknown>): boolean {
  return (
    generatorOf(contents) === 'dracut' &&
    !['/usr/lib/dracut/hostonly-files', '/lib/dracut/hostonly-files'].some(contents.has) &&
    !contents.configFiles.some(({ path }) => path.startsWith('/etc/'))
  );
}

export function rebuildCommand(image: InitramfsImage, release: string, options: string[] = []): string {
  const commands: Record<Generator, string[]> = {
    'initramfs-tools': ['update-initramfs', '-u', '-k', release],
    dracut: ['dracut', '--force', ...options, image.path, release],
    mkinitcpio: ['mkinitcpio', ...(image.preset ? ['-p', image.preset] : ['-k', release, '-g', image.path])],
  };
  return commands[image.generator].map(shellQuote).join(' ');
}

/** The files among these that a hook of the generator writes itself, as far as the hooks' text shows. */
export function writtenByHooks(system: System, paths: string[]): string[] {
  if (paths.length === 0) return [];
  const scripts = HOOKS.flatMap((pattern) => {
    const [directory = '', rest = ''] = pattern.split('/*');
    return system.names(directory).map((name) => system.text(`${directory}/${name}${rest}`) ?? '');
  }).filter((script) => script.includes('modprobe.d'));
  return paths.filter((path) => scripts.some((script) => script.includes(`/${posix.basename(path)}`)));
}
