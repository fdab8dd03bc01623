// `npm run bench [PATTERN]`: ours against the reference, as a Markdown table. docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { xz } from '../../fixtures/compress.js';
import { writeFile, writeImage } from '../../fixtures/image.js';
import { buildModule, RELEASE } from '../../fixtures/module.js';
import { copyKernel, lab, labKernel, referenceTool } from '../support/lab.js';
import { alternate, type Contender, peakMemory } from './measure.js';

const scratch = mkdtempSync(join(tmpdir(), 'kmod-bench-'));
const wanted = new RegExp(process.argv[2] ?? '');
const KMOD = [process.execPath, join(import.meta.dirname, '../../bin/kmod.cjs')];
const SAME_DECODERS = { KMOD_CACHE: 'off', LD_LIBRARY_PATH: join(lab('kmod'), 'decoders') };
const HOST_DECODERS = { KMOD_CACHE: 'off' };
const PORTABLE_DECODERS = { KMOD_CACHE: 'off', KMOD_DECODERS: 'portable' };

function row(
  work: string,
  goal: number | undefined,
  rounds: number,
  setUp: () => [ours: Contender, yardstick: Contender],
) {
  if (!wanted.test(work)) return;
  const contenders = setUp();
  const [ours, theirs] = alternate(contenders, rounds);
  const memory = contenders.map((contender) => peakMemory(contender).toFixed(0)).join(' / ');
  const ratio = ours / theirs;
  const verdict = goal === undefined ? '' : `${goal}${ratio <= goal ? '' : ' (missed)'}`;
  console.log(`| ${work} | ${ours.toFixed(0)} | ${theirs.toFixed(0)} | ${ratio.toFixed(2)} | ${verdict} | ${memory} |`);
}

function versus(tool: string, args: string[], env: Record<string, string>): [Contender, Contender] {
  return [{ command: [...KMOD, tool, ...args], env }, { command: [referenceTool(tool), ...args] }];
}

function depmodOf(item: string, env: Record<string, string>) {
  const { root, release } = labKernel(item);
  return versus('depmod', ['-b', root, '-o', join(scratch, 'out'), release], env);
}

/** Before each run the tree gets a module that the cache has never seen. */
function depmodAfterAdding(): [Contender, Contender] {
  const { root, release, tree } = copyKernel('xz', join(scratch, 'growing'));
  const [ours, theirs] = versus('depmod', ['-b', root, release], {
    ...SAME_DECODERS,
    KMOD_CACHE: join(scratch, 'warm'),
  });
  let added = 0;
  const prepare = () =>
    writeFile(join(tree, `updates/new${++added}.ko.xz`), xz(buildModule(`new${added}`, {}, release)));
  return [{ ...ours, prepare }, theirs];
}

function depmodCold(): [Contender, Contender] {
  const cache = join(scratch, 'cold');
  const [ours, theirs] = depmodOf('xz', { ...SAME_DECODERS, KMOD_CACHE: cache });
  return [{ ...ours, prepare: () => rmSync(cache, { recursive: true, force: true }) }, theirs];
}

/** Shaped like a real tree: each module has aliases, exports and imports, and needs a few of the others. */
function generatedDepmod(count: number): Contender {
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
  return { command: [...KMOD, 'depmod', '-b', root, RELEASE] };
}

function modinfoOfAll() {
  const { tree } = labKernel('cloud');
  const files = readdirSync(tree, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ko.xz'));
  return versus(
    'modinfo',
    files.map((path) => join(tree, path)),
    SAME_DECODERS,
  );
}

/** The indexed cloud tree, with the /proc and /sys of a server that has 60 modules loaded. */
function runningSystem() {
  const { root, release } = copyKernel('cloud', join(scratch, 'running'));
  execFileSync(referenceTool('depmod'), ['-b', root, release]);
  const lines = Array.from({ length: 60 }, (_, at) => {
    const holder = at % 3 === 2 ? `loaded${at - 1}` : undefined;
    const files = { coresize: '16384\n', refcnt: holder ? '1\n' : '0\n', ...(holder && { [`holders/${holder}`]: '' }) };
    for (const [name, content] of Object.entries(files))
      writeFile(join(root, `sys/module/loaded${at}/${name}`), content);
    return `loaded${at} 16384 ${holder ? `1 ${holder},` : '0 -'} Live 0x0000000000000000\n`;
  });
  writeFile(join(root, 'proc/modules'), lines.join(''));
  return { root, release };
}

function singleCall(
  args: (system: { root: string; release: string }) => string[],
  inImage = false,
): [Contender, Contender] {
  const system = runningSystem();
  const empty = { command: [process.execPath, writeFile(join(scratch, 'empty.cjs'), '')] };
  return [{ command: [...KMOD, ...args(system)], env: inImage ? { KMOD_ROOT: system.root } : {} }, empty];
}

const showDepends = ({ root, release }) => ['-d', root, '-S', release, '-D', 'bridge'];

try {
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}\n`);
  console.log(
    '| work | ours, ms | yardstick, ms | ratio | goal | peak MiB, ours / yardstick |\n|---|--:|--:|--:|--:|--:|',
  );
  row('depmod, xz tree', 0.75, 5, () => depmodOf('xz', SAME_DECODERS));
  row('depmod, xz tree, one module added, cache warm', 0.25, 5, depmodAfterAdding);
  row('depmod, xz tree, cache cold', undefined, 3, depmodCold);
  row('depmod, zst tree', 0.95, 9, () => depmodOf('zst', SAME_DECODERS));
  row('depmod, plain tree', 1, 21, () => depmodOf('plain', SAME_DECODERS));
  row("modinfo, all the cloud tree's files", 0.85, 15, modinfoOfAll);
  row("depmod, xz tree, the host's liblzma", undefined, 3, () => depmodOf('xz', HOST_DECODERS));
  row("depmod, zst tree, the host's libzstd", undefined, 5, () => depmodOf('zst', HOST_DECODERS));
  row('depmod, xz tree, portable decoder', undefined, 3, () => depmodOf('xz', PORTABLE_DECODERS));
  row('depmod, zst tree, portable decoder', undefined, 3, () => depmodOf('zst', PORTABLE_DECODERS));
  row('depmod, 40,000 generated modules, against 4,000', 12, 3, () => [generatedDepmod(40_000), generatedDepmod(4000)]);
  row('modprobe -D bridge, against an empty script', 1.25, 101, () =>
    singleCall((system) => ['modprobe', ...showDepends(system)]),
  );
  row('lsmod of 60 modules, against an empty script', 1.25, 101, () => singleCall(() => ['lsmod'], true));
  row('modprobe -D bridge', undefined, 51, () => versus('modprobe', showDepends(runningSystem()), {}));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
