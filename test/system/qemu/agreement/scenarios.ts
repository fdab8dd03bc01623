// What a kernel answers. Each row loads `given`, and then makes one request. Paths start in the module directory.
import type { LoadRequest } from '../../../../src/index.js';
import type { GuestKernel } from '../build-guest.js';

export interface Scenario {
  title: string;
  given?: LoadRequest[];
  load?: LoadRequest;
  unload?: { name: string; force?: boolean };
  /** Null for success. */
  errno: string | null;
  /** Linux 7's answer, where it differs. */
  errnoOnNew?: string | null;
  /** For a row about a feature that only one of the kernels has. */
  only?: GuestKernel;
  /** The letters of all the modules that are loaded afterwards, where the row is about them. */
  taints?: string;
  /** What the kernel's log gains. */
  logs?: string;
}

const own = (path: string, more: Partial<LoadRequest> = {}) => ({ path: `kernel/${path}.ko.xz`, ...more });
const file = (name: string, more: Partial<LoadRequest> = {}) => ({ path: `extra/${name}`, ...more });
const dummy = (options = '') => own('drivers/net/dummy', { options });
const [llc, stp, bridge] = ['net/llc/llc', 'net/802/stp', 'net/bridge/bridge'].map((path) => own(path));
const busy = file('gate.ko', { options: 'pinned=1' });
const permanent = file('permanent.ko');

/** The one row on which the fake differs, because it has no keyring. */
export const ALTERED: Scenario = { title: 'signed, then altered', load: file('altered.ko'), errno: 'EKEYREJECTED' };

const LOADS: Scenario[] = [
  { title: 'a module of the kernel', load: dummy(), errno: null, taints: '' },
  { title: 'the end of a chain', given: [llc, stp], load: bridge, errno: null },
  { title: 'built for another machine', load: file('other_machine.ko'), errno: 'ENOEXEC' },
  { title: "built for another kernel's layout", load: file('other_layout.ko'), errno: 'ENOEXEC', only: 'cloud' },
  { title: 'another size of struct module', load: file('other_size.ko'), errno: 'ENOEXEC' },
  { title: 'no vermagic', load: file('no_vermagic.ko'), errno: null, taints: 'EF' },
  { title: 'cut short', load: file('cut_short.ko'), errno: 'ENOEXEC' },
  { title: 'vermagic differs after the release', load: file('other_vermagic.ko'), errno: 'ENOEXEC' },
  { title: 'only the release differs', load: file('other_release.ko'), errno: null, errnoOnNew: 'ENOEXEC' },
  { title: 'needs a module that is not loaded', given: [llc], load: bridge, errno: 'ENOENT' },
  { title: 'needs a symbol that nothing exports', load: file('unknown_symbol.ko'), errno: 'ENOENT' },
  { title: "a symbol's CRC differs", load: file('symbol_crc.ko'), errno: 'EINVAL', only: 'cloud' },
  { title: 'proprietary, and needs a GPL-only symbol', load: file('proprietary.ko'), errno: 'ENOENT' },
  { title: 'unsigned', load: file('unsigned.ko'), errno: null, taints: 'E' },
  { title: 'signed by a key that the kernel lacks', load: file('other_key.ko'), errno: null },
  { title: 'a signature of the kind before PKCS#7', load: file('old_signature.ko'), errno: null, taints: 'E' },
  { title: 'xz, signed after compression', load: file('signed_late_xz.ko.xz'), errno: null, taints: 'E' },
  { title: 'zstd, signed after compression', load: file('signed_late_zstd.ko.zst'), errno: 'EINVAL' },
  { title: 'xz with the x86 filter', load: file('xz_x86.ko.xz'), errno: null, taints: '' },
  { title: 'a garbled signature', load: file('garbled_signature.ko'), errno: 'EBADMSG' },
  { title: 'an empty file', load: file('empty.ko'), errno: 'EINVAL' },
  { title: 'a text file', load: file('text.ko'), errno: 'ENOEXEC' },
  { title: 'no symbol table', load: file('stripped.ko'), errno: 'ENOEXEC' },
  { title: 'out of tree', load: file('gate.ko'), errno: null, taints: 'EO' },
  { title: 'a word for an int', load: dummy('numdummies=abc'), errno: 'EINVAL' },
  { title: 'no value for an int', load: dummy('numdummies'), errno: 'EINVAL' },
  { title: 'too much for an int', load: dummy('numdummies=2147483648'), errno: 'ERANGE' },
  { title: 'two bad values', load: dummy('numdummies=abc numdummies=2147483648'), errno: 'ERANGE' },
  {
    title: 'an unknown parameter',
    load: dummy('hue=red'),
    errno: null,
    logs: "dummy: unknown parameter 'hue' ignored",
  },
  { title: 'already loaded', given: [dummy()], load: dummy(), errno: 'EEXIST' },
  {
    title: 'already loaded, and of another vermagic',
    given: [dummy()],
    load: file('other_vermagic.ko'),
    errno: 'ENOEXEC',
  },
  { title: 'its exports are taken', given: [llc], load: { ...llc, rename: 'second' }, errno: 'ENOEXEC' },
  { title: 'under another name', load: { ...dummy(), rename: 'second' }, errno: null, taints: 'E' },
  { title: 'xz with CRC64, decoded by us', load: file('xz_crc64.ko.xz'), errno: null, taints: '' },
];

const linked = (title: string, names: string, errno: string | null, more: Partial<Scenario> = {}): Scenario => {
  const requests = names.split(' ').map((name) => file(`${name}.ko`));
  return { title, given: requests.slice(0, -1), load: requests.at(-1), errno, ...more };
};

const SYMBOLS: Scenario[] = [
  linked("proprietary, and needs a module's ordinary export", 'open closed_plain_user', null, { taints: 'EOP' }),
  linked("proprietary, and needs a module's GPL-only export", 'open closed_gpl_user', 'ENOENT'),
  linked('needs a GPL-only symbol, then a proprietary one', 'open closed gpl_then_closed', 'ENOENT'),
  linked('needs a proprietary symbol, then a GPL-only one', 'open closed closed_then_gpl', 'ENOENT'),
  linked('needs only a proprietary symbol', 'closed heir', null),
  linked('needs a GPL-only symbol, and a module that became proprietary', 'open closed heir heir_user', 'ENOENT'),
  linked('does not import a namespace', 'open no_namespace', 'EINVAL'),
  linked('imports a namespace', 'open in_namespace', null),
  linked('is named by a module: namespace', 'open good_friend', null, { only: 'new' }),
  linked('matches the wildcard of a module: namespace', 'open pal_two', null, { only: 'new' }),
  linked('is not named by a module: namespace', 'open good_friend_too', 'EINVAL'),
  linked('imports a module: namespace', 'self_invited', null, { errnoOnNew: 'EPERM' }),
  {
    title: 'is renamed out of a module: namespace',
    given: [file('open.ko')],
    load: file('good_friend.ko', { rename: 'other' }),
    errno: 'EINVAL',
  },
];

const DEVICE_PARAMETERS: Scenario[] = [
  ['model=a,b,c', null],
  ['model=a,b,c,d', 'EINVAL'],
  ['model', 'EINVAL'],
  [`model=${'x'.repeat(1024)}`, null],
  [`model=a,${'x'.repeat(1025)}`, 'ENOSPC'],
  ['label=1234567', null],
  ['label=12345678', 'ENOSPC'],
  ['old.level=x', 'EINVAL'],
  ['level=x', null],
].map(([options, errno]) => ({ title: `device ${options.slice(0, 20)}`, load: file('device.ko', { options }), errno }));

const PARAMETERS: Scenario[] = [
  ['drivers/net/dummy', 'numdummies=0x2', null],
  ['drivers/net/dummy', 'numdummies=08', 'EINVAL'],
  ['drivers/net/dummy', 'numdummies="2"', null],
  ['drivers/net/dummy', 'numdummies=', 'EINVAL'],
  ['drivers/net/dummy', 'numdummies=99999999999999999999x', 'ERANGE'],
  ['drivers/net/dummy', '-- numdummies=abc', null],
  ['net/ipv4/tcp_htcp', 'use-rtt-scaling=x', 'EINVAL'],
  ['drivers/block/brd', 'rd_nr=0 rd_size=-1', 'EINVAL'],
  ['net/netfilter/nf_log_syslog', 'async_probe', null],
  ['drivers/watchdog/watchdog', 'handle_boot_enabled', null],
  ['drivers/watchdog/watchdog', 'handle_boot_enabled=off', null],
  ['drivers/watchdog/watchdog', 'handle_boot_enabled=2', 'EINVAL'],
  ['drivers/watchdog/watchdog', 'handle_boot_enabled=false', null],
  ['drivers/watchdog/watchdog', 'handle_boot_enabled=enable', 'EINVAL', null],
].map(([path, options, errno, errnoOnNew]) => ({
  title: `${path} ${options}`,
  load: own(path, { options }),
  errno,
  errnoOnNew,
}));

const FORCES = {
  vermagic: { forceVermagic: true },
  modversion: { forceModversion: true },
  both: { forceVermagic: true, forceModversion: true },
};

/** The kernel gets the descriptor of a plain or an xz file, with flags. A zstd file we decode and edit ourselves. */
const FORCED_LOADS: Scenario[] = ['.ko', '_xz.ko.xz', '_zstd.ko.zst'].flatMap((suffix) =>
  [
    ['other_vermagic', 'vermagic', null],
    ['other_vermagic', 'modversion', 'ENOEXEC'],
    ['other_layout', 'modversion', null, 'cloud'],
    ['other_layout', 'vermagic', 'ENOEXEC', 'cloud'],
    ['other_both', 'both', null],
  ].map(([name, force, errno, only]) => ({
    only: only as GuestKernel,
    title: `${name}${suffix}, forcing ${force}`,
    load: file(name + suffix, FORCES[force]),
    errno,
    taints: errno ? '' : 'EF',
  })),
);

const UNLOADS: Scenario[] = [
  { title: 'unloading a holder', given: [llc, stp, bridge], unload: { name: 'bridge' }, errno: null },
  { title: 'unloading what is not loaded', unload: { name: 'dummy' }, errno: 'ENOENT' },
  { title: 'unloading a built-in', unload: { name: 'ext4' }, errno: 'ENOENT' },
  { title: 'unloading a held module', given: [llc, stp, bridge], unload: { name: 'llc' }, errno: 'EAGAIN' },
  { title: 'forcing out a held module', given: [llc, stp], unload: { name: 'llc', force: true }, errno: 'EAGAIN' },
  { title: 'unloading a busy module', given: [busy], unload: { name: 'gate' }, errno: 'EAGAIN' },
  { title: 'forcing out a busy module', given: [busy], unload: { name: 'gate', force: true }, errno: null },
  { title: 'unloading a permanent module', given: [permanent], unload: { name: 'permanent' }, errno: 'EBUSY' },
  {
    title: 'forcing out a permanent module',
    given: [permanent],
    unload: { name: 'permanent', force: true },
    errno: null,
  },
];

export function scenariosFor(kernel: GuestKernel): Scenario[] {
  return [...LOADS, ...SYMBOLS, ...PARAMETERS, ...DEVICE_PARAMETERS, ...FORCED_LOADS, ...UNLOADS]
    .filter(({ only = kernel }) => only === kernel)
    .map((row) => (kernel === 'new' && row.errnoOnNew !== undefined ? { ...row, errno: row.errnoOnNew } : row));
}
