// Seeded random configurations, kernel command lines, loaded modules and arguments, against the reference.
// Every command is a query or a dry run. KMOD_TEST_CASES sets how many systems are tried.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { RELEASE } from '../../fixtures/module.js';
import { type Image, makeImage } from '../support/image.js';
import { type Random, seeded } from '../support/random.js';
import { comparable, referenceInImage } from '../support/reference.js';
import { kmod, scratch } from '../support/run.js';

const NEEDS = { a: [], 'b-x': ['a'], c: ['b-x', 'a'], d: ['c', 'e'], e: [], f: ['a'], g: [], h_y: ['g'] };
const FIELDS = {
  a: { alias: ['shared', 'dev:v1d*'], parm: 'p:help' },
  'b-x': { alias: ['shared', 'dev:v[0-3]d?', 'fs-b'] },
  e: { alias: 'dev:v1*', weakdep: 'g' },
  f: { softdep: ['pre: g', 'post: e'] },
};
const MODULES = [...Object.keys(NEEDS), 'b_x', 'h-y'];
const NAMES = [
  ...MODULES,
  ...MODULES,
  'core',
  'core-alias',
  'shared',
  'dev:v1d2',
  'fs_b',
  'symbol:sym_a',
  'my-1',
  'my_2',
  'virt',
  'nosuch',
];
const PATTERNS = ['my-*', '?', '[a-c]*', 'dev:*', '[!a]', '*_[xy]', 'my[-_]1', 'h\\\\_y'];
const FLAGS = '-v -v -v -D -D -R -q -i -b -a --first-time -c --show-dep -vb --dry --ignore-r --use -f'.split(' ');

let image: Image;
beforeAll(async () => {
  const modules = Object.entries(NEEDS).map(([name, needs]) => {
    const symbol = (module: string) => `sym_${module.replace('-', '_')}`;
    return [`kernel/${name}.ko`, { fields: FIELDS[name], exports: [symbol(name)], imports: needs.map(symbol) }];
  });
  image = await makeImage({ modules: Object.fromEntries(modules), builtin: { core: { alias: 'core-a*' } } });
});

/** Softdeps lead only to later letters here, because the reference never ends the removal of a softdep cycle. */
function randomLine(random: Random, cyclesAllowed: boolean): string {
  const { pick, some, chance } = random;
  const subject = () => (chance(0.2) ? pick(PATTERNS) : pick(NAMES));
  const options = () => some(1, 3, () => pick(['p=1', 'q-r=a-b', 's="x  y"', 'flag', 'back\\\\slash', '#c']));
  const command = () => pick(['/bin/true', '/bin/false', 'echo $CMDLINE_OPTS;  modprobe -i a']);
  const softdep = () => {
    const [name, others] = cyclesAllowed
      ? [subject(), NAMES]
      : [pick(['a', 'b-x', 'c', 'd']), ['e', 'f', 'g', 'h-y', 'core', 'nosuch']];
    return [
      'softdep',
      name,
      ...some(1, 3, () => [
        ...(chance(0.9) ? [pick(['pre:', 'post:'])] : []),
        ...some(0, 2, () => pick(others)),
      ]).flat(),
    ];
  };
  const words = pick([
    () => [
      'alias',
      pick(cyclesAllowed ? [subject(), 'my-1', 'my-*'] : ['my-1', 'my-*', 'shared']),
      pick([...MODULES, 'off', 'core', 'shared']),
    ],
    () => ['blacklist', pick(NAMES)],
    () => ['options', subject(), ...options()],
    () => ['install', subject(), command()],
    () => ['remove', subject(), command()],
    softdep,
    softdep,
    () => ['weakdep', subject(), ...some(1, 2, () => pick(NAMES))],
    () => pick([['# comment'], [''], ['nonsense', 'x'], ['alias', 'x'], ['options', 'x[', 'y'], ['blacklist']]),
  ])();
  const separator = () =>
    chance(0.85) ? ' ' : pick(['\t', '  ', '   ', ...(words.length > 2 && words[1] !== 'x[' ? [' \\\n'] : [])]);
  return words.reduce((line, word) => line + separator() + word);
}

function randomCommandLine({ pick, some }: Random): string {
  const words = [
    'ro',
    'root=/dev/a.b',
    'a.p=2',
    'b-x.flag',
    'c.s="x y"',
    '"d.dyndbg=file x.c +p"',
    'a.b.c=1',
    '"e.q"',
    'shared.via=alias',
  ];
  return `${some(0, 4, () => pick([...words, `modprobe.blacklist=${pick(MODULES)},${pick(MODULES)}`])).join(' ')}\n`;
}

function writeLoadedModules(root: string, random: Random) {
  const wanted = random.some(0, 4, () => random.pick(Object.keys(NEEDS)));
  const loaded = new Set(wanted);
  for (const name of loaded) for (const needed of NEEDS[name]) loaded.add(needed);
  const lines = [...loaded].map((name) => {
    const holders = [...loaded].filter((other) => NEEDS[other].includes(name)).map((other) => other.replace('-', '_'));
    const directory = join(root, 'sys/module', name.replace('-', '_'));
    const count = holders.length + Number(random.chance(0.1));
    for (const [file, value] of Object.entries({ initstate: 'live', refcnt: count, coresize: 4096 }))
      writeFile(join(directory, file), `${value}\n`);
    mkdirSync(join(directory, 'holders'));
    for (const holder of holders) symlinkSync(`../../${holder}`, join(directory, 'holders', holder));
    return `${name.replace('-', '_')} 4096 ${count} ${holders.map((holder) => `${holder},`).join('') || '-'} Live 0x0\n`;
  });
  mkdirSync(join(root, 'sys/module'), { recursive: true });
  writeFile(join(root, 'proc/modules'), lines.join(''));
}

function randomArguments(random: Random, removing: boolean): string[] {
  const { pick, some } = random;
  const flags = [removing ? '-rn' : '-n', pick(['-v', '-D', '-v']), ...some(0, 2, () => pick(FLAGS))];
  const extra = removing || flags.includes('-a') ? NAMES : ['k=1', 'j=a b', 'w="a b"'];
  const operands = [pick(NAMES), ...some(0, 2, () => pick(extra))];
  return random.chance(0.2) ? [...operands, ...flags] : [...flags, ...operands];
}

const seeds = Array.from({ length: Number(process.env.KMOD_TEST_CASES ?? 120) }, (_, seed) => seed);

test.for(seeds)('system %i', async (seed) => {
  const random = seeded(seed);
  const removing = seed % 3 === 0;
  const root = scratch();
  const files = ['one/10-a.conf', 'one/zz.conf', 'two/10-a.conf', 'two/50-b.conf'].map((name) => {
    const text = `${random.some(0, 5, () => randomLine(random, !removing)).join('\n')}\n`;
    writeFile(join(root, name), text);
    return `--- ${name}\n${text}`;
  });
  const commandLine = randomCommandLine(random);
  writeFile(join(root, 'proc/cmdline'), commandLine);
  writeLoadedModules(root, random);

  const place = ['-d', image.root, '-S', RELEASE, '-C', join(root, 'one'), `--config=${join(root, 'two')}`];
  const commands = [
    ['lsmod'],
    ...[['-c'], ...random.some(6, 6, () => randomArguments(random, removing))].map((args) => [
      'modprobe',
      ...place,
      ...args,
    ]),
  ];
  for (const command of commands) {
    const env = random.chance(0.1) ? { MODPROBE_OPTIONS: random.pick(['-q', '-v -b', '--first-time']) } : {};
    const [ours, theirs] = await Promise.all([
      kmod(command, { env: { ...env, KMOD_ROOT: root } }),
      referenceInImage(root, command, { env }),
    ]);
    // With -vv the reference prints its pointers.
    theirs.stderr = theirs.stderr.replace(/^modprobe: (INFO|DEBUG|NOTICE): .*\n/gm, '');
    const description = [command.slice(8).join(' '), JSON.stringify(env), commandLine, ...files].join('\n');
    expect(comparable(ours), description).toEqual(theirs);
  }
});
