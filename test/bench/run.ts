// `npm run bench -- [--rounds N] [PATTERN]` prints a Markdown table. docs/performance.md describes the method.
import { statSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { EXECUTABLE } from '../support/runtimes.js';
import { explainWithInitramfs, explainWithoutInitramfs } from './initramfs.js';
import { alternate, type Contender, type Measurement } from './measure.js';
import { EMPTY_NODE, HOST_DECODERS, onNode, PORTABLE_DECODERS, SAME_DECODERS, standalone } from './programs.js';
import * as work from './workloads.js';

const { values, positionals } = parseArgs({ options: { rounds: { type: 'string' } }, allowPositionals: true });
if (!/^[1-9]\d*$/.test(values.rounds ?? '1')) throw new Error('--rounds needs a positive whole number');
const wanted = new RegExp(positionals[0] ?? '');
const MIB = 1024 * 1024;

/** The goal is the highest acceptable ratio of our time to the baseline's. */
type Baseline = [name: string, goal?: number];

const againstGoal = (value: number, goal: number, text = String(goal)) => (value <= goal ? text : `${text} (missed)`);
const time = ({ milliseconds }: Measurement) => milliseconds.toFixed(milliseconds < 20 ? 1 : 0);
const printRow = (...cells: string[]) => console.log(`| ${cells.join(' | ')} |`);

function printComparison(title: string, ours: Measurement, theirs: Measurement, [name, goal]: Baseline) {
  const ratio = ours.milliseconds / theirs.milliseconds;
  printRow(
    title,
    time(ours),
    name,
    time(theirs),
    ratio < 1 ? `${(1 / ratio).toFixed(2)} times as fast` : `${ratio.toFixed(2)} times as long`,
    ratio.toFixed(3),
    goal === undefined ? '' : againstGoal(ratio, goal),
    `${ours.peakMib.toFixed(0)} / ${theirs.peakMib.toFixed(0)}`,
  );
}

/** `setUp` gives our program, and then one for each baseline. */
function compare(title: string, baselines: Baseline[], rounds: number, setUp: () => Contender[]) {
  if (!wanted.test(title)) return;
  const [ours, ...theirs] = alternate(setUp(), Number(values.rounds ?? rounds));
  baselines.forEach((baseline, index) => printComparison(title, ours, theirs[index], baseline));
}

function depmodRows() {
  const kmod = (goal?: number): Baseline[] => [['kmod', goal]];
  compare('depmod, xz tree', kmod(0.6), 3, () => work.depmodOf('xz', SAME_DECODERS));
  compare('depmod, xz tree, one module added, cache warm', kmod(0.12), 3, work.depmodAfterAdding);
  compare('depmod, xz tree, cache cold', kmod(), 1, work.depmodCold);
  compare('depmod, zst tree', kmod(0.95), 9, () => work.depmodOf('zst', SAME_DECODERS));
  compare('depmod, plain tree', kmod(1), 15, () => work.depmodOf('plain', SAME_DECODERS));
  compare("depmod, xz tree, the host's liblzma", kmod(), 1, () => work.depmodOf('xz', HOST_DECODERS));
  compare('depmod, xz tree, portable decoder', kmod(), 1, () => work.depmodOf('xz', PORTABLE_DECODERS));
  compare('depmod, zst tree, portable decoder', kmod(), 1, () => work.depmodOf('zst', PORTABLE_DECODERS));
  compare('depmod, 40,000 generated modules', [['4,000 modules', 12]], 1, () =>
    [40_000, 4000].map(work.generatedDepmod),
  );
  compare("modinfo, all the cloud tree's files", kmod(0.85), 7, work.modinfoOfAll);
}

function queryRows() {
  const single = { standalone: [2, undefined], Node: [] };
  const bulk = { standalone: [undefined, 6], Node: [undefined, 3.5] };
  // For each runtime, the goals against kmod and against an empty Node.
  const queries: [title: string, args: () => string[], goals: Record<string, (number | undefined)[]>][] = [
    ['modprobe -D bridge', () => work.modprobe('-D', 'bridge'), { ...single, Node: [undefined, 1.25] }],
    ['modinfo -F firmware FILE', work.firmwareQuery, single],
    ['modprobe -aD, 1,000 names', () => work.modprobe('-aD', ...work.moduleNames(1000)), bulk],
    ['modprobe -aR, 200 PCI and USB aliases', () => work.modprobe('-aR', ...work.deviceAliases(200)), bulk],
    ['modprobe -c', () => work.modprobe('-c'), bulk],
  ];
  for (const [runtime, program] of Object.entries({ standalone, Node: onNode })) {
    for (const [title, args, goals] of queries) {
      const [againstKmod, againstNode] = goals[runtime];
      const baselines: Baseline[] = [['kmod', againstKmod]];
      if (againstNode) baselines.push(['empty Node', againstNode]);
      compare(`${runtime}: ${title}`, baselines, 51, () => [
        ...work.sameQuery(program, args()),
        ...(againstNode ? [EMPTY_NODE] : []),
      ]);
    }
  }
  compare('Node: lsmod of 60 modules', [['empty Node', 1.25]], 31, () => [work.lsmodOf60(), EMPTY_NODE]);
}

function explainRows() {
  compare('explain bridge', [['empty Node']], 15, () => [explainWithoutInitramfs(), EMPTY_NODE]);
  compare('explain, reading an initramfs of 200 MiB', [['zstd -t']], 5, explainWithInitramfs);
}

/** The cost is linear if N modules take at most N / 250 times as long as 250. */
function fakeKernelRows() {
  const title = (count: string) => `fake kernel: modprobe -a, ${count} modules`;
  if (!['250', '500', '1,019', 'all'].some((count) => wanted.test(title(count)))) return;
  const [base, ...larger] = alternate([250, 500, 1019].map(work.fakeLoad), Number(values.rounds ?? 3));
  const [all] = alternate([work.fakeLoad()], 1);
  const printAlone = (count: string, result: Measurement, goal: string) =>
    printRow(title(count), time(result), '', '', '', '', goal, result.peakMib.toFixed(0));
  printAlone('250', base, '');
  printComparison(title('500'), larger[0], base, ['250 modules', 2]);
  printComparison(title('1,019'), larger[1], base, ['250 modules', 4.1]);
  printAlone('all', all, againstGoal(all.milliseconds, 60_000, '60 s'));
}

const size = statSync(EXECUTABLE).size / MIB;
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}\n`);
printRow('work', 'ours, ms', 'baseline', 'its ms', 'result', 'ratio', 'goal', 'peak MiB, ours / baseline');
console.log('|---|--:|---|--:|--:|--:|--:|--:|');
queryRows();
depmodRows();
explainRows();
fakeKernelRows();
console.log(`\nThe standalone executable is ${size.toFixed(2)} MiB. The goal is ${againstGoal(size, 3, '3 MiB')}.`);
console.log(`The benchmark took ${process.uptime().toFixed(0)} s.`);
