// Our tools on each runtime and the reference's, each from the same state of a real kernel, say and do the same.
import { describe, expect, test } from 'vitest';
import { inTree, odd, RUNTIMES, useGuest } from './guest.js';

const guest = await useGuest();

interface Case {
  command: string;
  /** Loaded first, by the reference. */
  given?: string[];
  config?: string;
  /** The status that both must give, so that a row cannot pass by failing early on both sides. */
  status: number;
}

const BUSY = ['gate pinned=1'];
const fails = (command: string, more: Partial<Case> = {}): Case => ({ command, status: 1, ...more });
const works = (command: string, more: Partial<Case> = {}): Case => ({ command, status: 0, ...more });

/** In a user namespace of its own it has no right to load. The path keeps busybox from running its own tool. */
const unprivileged = (command: string) => command.replace(/\w+/, (tool) => `unshare -U $(command -v ${tool})`);

async function outcome(directory: string, { command, given = [], config = '' }: Case) {
  await guest.reset();
  for (const module of given) await guest.must(`/reference/modprobe ${module}`);
  await guest.configure(config);
  const { status, stdout, stderr } = await guest.shellWith(directory)(command);
  const lines = stderr.split('\n').filter((line) => /^(modprobe|insmod|rmmod): [A-Z]+: /.test(line));
  return { status, stdout, lines, loaded: await guest.loaded() };
}

const CASES: Record<string, Case[]> = {
  modprobe: [
    fails('modprobe other_vermagic'),
    fails('modprobe -v unknown_symbol'),
    fails('modprobe altered'),
    fails('modprobe dummy numdummies=abc'),
    fails('modprobe dummy numdummies=2147483648'),
    fails('modprobe -a other_machine symbol_crc proprietary no_such_module kvm_intel dummy'),
    fails('modprobe -q altered'),
    fails('modprobe --first-time dummy', { given: ['dummy'] }),
    fails('modprobe --first-time ext4'),
    works('modprobe -v ext4'),
    fails('modprobe x', { config: 'alias x off' }),
    fails('modprobe -v bridge', { config: 'install stp /bin/false' }),
    fails('modprobe -v bridge', { config: 'install stp /bin/true' }),
    fails('modprobe -v zram', { config: 'options zsmalloc dyndbg\noptions zram num_devices=abc' }),
    works('modprobe -v dummy', { config: 'softdep dummy pre: altered post: eql' }),
    works('modprobe -v dummy numdummies=1', { config: 'install dummy echo $MODPROBE_MODULE $CMDLINE_OPTS' }),
    works('modprobe -f other_both'),
    fails(unprivileged('modprobe dummy')),
  ],
  'modprobe -r': [
    works('modprobe -rv dummy'),
    fails('modprobe -r --first-time dummy'),
    fails('modprobe -r ext4'),
    works('modprobe -r x', { config: 'alias x off' }),
    fails('modprobe -r llc', { given: ['bridge'] }),
    fails('modprobe -rv gate', { given: BUSY }),
    fails('modprobe -rf gate', { given: BUSY }),
    fails('modprobe -rv permanent', { given: ['permanent'] }),
    works('modprobe -rf permanent', { given: ['permanent'] }),
    fails('modprobe -ra gate ext4 permanent dummy', { given: [...BUSY, 'permanent', 'dummy'] }),
    fails('modprobe -rv dummy', { given: ['dummy'], config: 'remove dummy /bin/false' }),
    fails(unprivileged('modprobe -r dummy'), { given: ['dummy'] }),
    works('modprobe -rv bridge', { given: ['bridge', 'garp'] }),
  ],
  insmod: [
    fails(`insmod ${odd('other_machine.ko')}`),
    fails(`insmod ${inTree('net/bridge/bridge')}`),
    fails(`insmod ${odd('altered.ko')}`),
    fails(`insmod ${odd('plain.ko')} numdummies=abc`),
    fails(`insmod ${odd('plain.ko')} numdummies=2147483648`),
    fails(`insmod ${odd('plain.ko')}`, { given: ['dummy'] }),
    fails('insmod /no/such.ko'),
    fails('insmod /etc'),
    fails(unprivileged(`insmod ${odd('plain.ko')}`)),
    works(`insmod ${odd('signed_late_xz.ko.xz')}`),
    works(`insmod ${odd('xz_x86.ko.xz')}`),
    works(`insmod -f ${odd('other_both.ko')}`),
  ],
  rmmod: [
    fails('rmmod dummy'),
    fails('rmmod ext4'),
    fails('rmmod llc', { given: ['bridge'] }),
    fails('rmmod gate', { given: BUSY }),
    fails('rmmod permanent', { given: ['permanent'] }),
    fails('rmmod -f dummy ext4 llc', { given: ['bridge'] }),
    works('rmmod -f gate permanent', { given: [...BUSY, 'permanent'] }),
    works('rmmod -v bridge stp', { given: ['bridge'] }),
    fails(unprivileged('rmmod dummy'), { given: ['dummy'] }),
  ],
  lsmod: [works('lsmod', { given: [...BUSY, 'permanent', 'bridge', '8021q'] })],
};

describe.for(Object.entries(CASES))('%s', ([, cases]) => {
  const title = ({ command, given, config }: Case) =>
    [command.replace(/\S*\//g, ''), given && `after ${given.join(', ')}`, config && `with ${JSON.stringify(config)}`]
      .filter(Boolean)
      .join(' ');

  test.for(cases.map((row) => [title(row), row] as const))('%s', async ([, row]) => {
    const reference = await outcome('/reference', row);
    for (const directory of Object.values(RUNTIMES)) {
      expect.soft(await outcome(directory, row), directory).toEqual(reference);
    }
    expect(reference.status).toBe(row.status);
  });
});

const DAMAGED = [
  'modprobe cut_short',
  'modprobe empty',
  'modprobe garbled_signature',
  ...['cut_short.ko', 'empty.ko', 'text.ko', 'cut_short_xz.ko.xz'].map((file) => `insmod ${odd(file)}`),
  'modprobe cut_short_xz',
  'modprobe cut_short_zstd',
  'modprobe signed_late_zstd',
];

test.for(DAMAGED)('%s may add a cause', async (command) => {
  const reference = await outcome('/reference', fails(command));
  // A line before this one is its decoder's own complaint, which our cause replaces.
  const refusal = reference.lines.at(-1);
  expect(refusal).toContain('could not insert');
  const lines = [expect.stringContaining(refusal)];
  for (const directory of Object.values(RUNTIMES)) {
    expect.soft(await outcome(directory, fails(command)), directory).toEqual({ ...reference, status: 1, lines });
  }
});
