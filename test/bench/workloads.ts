// The work that the benchmark times. Trees are copied and indexed when a row first needs them.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { xz } from '../../fixtures/compress.js';
import { writeFile, writeImage } from '../../fixtures/image.js';
import { buildModule, RELEASE } from '../../fixtures/module.js';
import { moduleNameOf } from '../../src/formats/names.js';
import { copyKernel, labKernel } from '../support/lab.js';
import { type Contender, outputOf, scratch } from './measure.js';
import { onNode, type Program, reference, SAME_DECODERS } from './programs.js';

const indexedTrees = new Map<string, ReturnType<typeof copyKernel>>();

function indexed(item: string) {
  if (!indexedTrees.has(item)) {
    const kernel = copyKernel(item, join(scratch, item));
    outputOf(onNode(['depmod', '-b', kernel.root, kernel.release], SAME_DECODERS));
    indexedTrees.set(item, kernel);
  }
  return indexedTrees.get(item);
}

function linesOf(item: string, file: string): string[] {
  return readFileSync(join(indexed(item).tree, file), 'utf8')
    .trimEnd()
    .split('\n');
}

function evenlySpread<T>(items: T[], count: number): T[] {
  return Array.from({ length: count }, (_, at) => items[Math.floor((at * items.length) / count)]);
}

/** Ours and the reference, after a check that they print the same. */
export function sameQuery(program: Program, args: string[]): Contender[] {
  const contenders = [program(args), reference(args)];
  const [ours, theirs] = contenders.map(outputOf);
  if (ours === '' || ours !== theirs) throw new Error(`${args.slice(0, 8).join(' ')}: the output is not kmod's`);
  return contenders;
}

export function depmodOf(item: string, env: Record<string, string>): Contender[] {
  const { root, release } = labKernel(item);
  const args = ['depmod', '-b', root, '-o', join(scratch, 'out'), release];
  return [onNode(args, env), reference(args)];
}

/** Before each run the tree gets a module that the cache has never seen. */
export function depmodAfterAdding(): Contender[] {
  const { root, release, tree } = copyKernel('xz', join(scratch, 'growing'));
  const args = ['depmod', '-b', root, release];
  const ours = onNode(args, { ...SAME_DECODERS, KMOD_CACHE: join(scratch, 'warm') });
  outputOf(ours);
  let added = 0;
  const prepare = () =>
    writeFile(join(tree, `updates/new${++added}.ko.xz`), xz(buildModule(`new${added}`, {}, release)));
  return [{ ...ours, prepare }, reference(args)];
}

export function depmodCold(): Contender[] {
  const cache = join(scratch, 'cold');
  const [ours, theirs] = depmodOf('xz', { ...SAME_DECODERS, KMOD_CACHE: cache });
  return [{ ...ours, prepare: () => rmSync(cache, { recursive: true, force: true }) }, theirs];
}

/** Shaped like a real tree: each module has aliases, exports and imports, and needs a few of the others. */
export function generatedDepmod(count: number): Contender {
  const list = (length: number, item: (index: number) => string) => Array.from({ length }, (_, index) => item(index));
  const modules = Array.from({ length: count }, (_, at) => {
    const parents = [at - (at % 10), at - (at % 100), at % 20].filter((parent) => parent < at);
    const description = {
      fields: { alias: list(6, (index) => `pci:v${at.toString(16)}d${index}sv*`) },
      exports: list(4, (index) => `module${at}_export${index}`),
      imports: [
        ...new Set(parents.map((parent) => `module${parent}_export0`)),
        ...list(50, (index) => `kernel_symbol${index}`),
      ],
    };
    return [`kernel/group${Math.floor(at / 50)}/module${at}.ko`, description];
  });
  const root = join(scratch, `generated${count}`);
  writeImage(root, { modules: Object.fromEntries(modules) });
  return onNode(['depmod', '-b', root, RELEASE]);
}

export function modinfoOfAll(): Contender[] {
  const { tree } = labKernel('cloud');
  const files = readdirSync(tree, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ko.xz'));
  const args = ['modinfo', ...files.map((path) => join(tree, path))];
  return [onNode(args, SAME_DECODERS), reference(args)];
}

/** What initramfs-tools asks about each module. e100 has three firmware files, and takes 25 KB in xz. */
export function firmwareQuery(): string[] {
  return ['modinfo', '-F', 'firmware', join(labKernel('xz').tree, 'kernel/drivers/net/ethernet/intel/e100.ko.xz')];
}

/** With the /proc and /sys of a server that has 60 modules loaded. */
export function lsmodOf60(): Contender {
  const root = join(scratch, 'running');
  const lines = Array.from({ length: 60 }, (_, at) => {
    const holder = at % 3 === 2 ? `loaded${at - 1}` : undefined;
    const files = { coresize: '16384\n', refcnt: holder ? '1\n' : '0\n', ...(holder && { [`holders/${holder}`]: '' }) };
    for (const [name, content] of Object.entries(files))
      writeFile(join(root, `sys/module/loaded${at}/${name}`), content);
    return `loaded${at} 16384 ${holder ? `1 ${holder},` : '0 -'} Live 0x0000000000000000\n`;
  });
  writeFile(join(root, 'proc/modules'), lines.join(''));
  return onNode(['lsmod'], { KMOD_ROOT: root });
}

export function modprobe(...args: string[]): string[] {
  const { root, release } = indexed('xz');
  return ['modprobe', '-d', root, '-S', release, ...args];
}

export function moduleNames(count: number): string[] {
  return evenlySpread(linesOf('xz', 'modules.order').map(moduleNameOf), count);
}

/** Modaliases as devices report them: the tree's patterns, with zeros for each `*`. */
export function deviceAliases(count: number): string[] {
  const patterns = linesOf('xz', 'modules.alias').map((line) => line.split(' ')[1]);
  const ofBus = (start: RegExp, digits: Record<string, number>) =>
    evenlySpread(
      patterns.filter((pattern) => start.test(pattern) && !/[?[]/.test(pattern)),
      count / 2,
    ).map((pattern) =>
      pattern.replace(/([a-z]*)\*/g, (_, field) => field + '0'.repeat(field ? (digits[field] ?? 2) : 0)),
    );
  return [...ofBus(/^pci:v\w{8}d\w{8}sv/, { sv: 8, sd: 8 }), ...ofBus(/^usb:v\w{4}p\w{4}d/, { d: 4 })];
}

/** Loads the first names of modules.order into a fake kernel with a new state file. */
export function fakeLoad(count = Infinity): Contender {
  const names = linesOf('xz', 'modules.order').slice(0, count).map(moduleNameOf);
  const state = join(scratch, 'kernel.json');
  const env = { ...SAME_DECODERS, KMOD_ROOT: indexed('xz').root, KMOD_BACKEND: `fake:${state}` };
  return {
    ...onNode(['modprobe', '-aq', ...names], env),
    prepare: () => rmSync(state, { force: true }),
    verify: () => {
      const loaded = JSON.parse(outputOf(onNode(['lsmod', '--json'], env))).length;
      if (loaded < 0.99 * names.length) throw new Error(`only ${loaded} of ${names.length} modules were loaded`);
    },
  };
}
