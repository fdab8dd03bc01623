// The installed tools on a real kernel, started by a person and by the kernel.
import { describe, expect, test } from 'vitest';
import { failed, ok } from '../../support/image.js';
import { eventually, inTree, odd, RUNTIMES, useGuest } from './guest.js';

const guest = await useGuest('dummy.numdummies=3');
const { must, loaded, configure } = guest;

const devices = async (kind: string) =>
  (await must('ls /sys/class/net')).split('\n').filter((name) => name.startsWith(kind));
const syslog = () => guest.read('/var/log/messages');
const EVERY_RUNTIME = Object.entries(RUNTIMES);
/** The kernel gives its helper no environment, and the sanitizers need one. */
const KERNEL_HELPERS = EVERY_RUNTIME.filter(([name]) => name !== 'sanitized');
const outputSoFar = () => must('cat /tmp/output');

describe.for(EVERY_RUNTIME)('%s: a chain of modules', ([, directory]) => {
  const sh = guest.shellWith(directory);

  test('loads, is listed as the reference lists it, names its holders, and unloads', async () => {
    const steps = ['net/llc/llc', 'net/802/stp', 'net/bridge/bridge'].map((path) => `insmod ${inTree(path)} \n`);
    expect(await sh('modprobe -v bridge')).toEqual(ok(steps.join('')));
    expect(await loaded()).toEqual(['bridge', 'llc', 'stp']);
    expect(await sh('lsmod')).toEqual(ok(await must('/reference/lsmod')));

    const refused = await sh('rmmod llc');
    expect(refused).toEqual(
      failed(expect.stringMatching(/^rmmod: ERROR: Module llc is in use by: (bridge stp|stp bridge)\n$/)),
    );
    expect(await sh('modprobe -r bridge')).toEqual(ok());
    expect(await loaded()).toEqual([]);
  });

  test('unloads from its root with --remove-holders', async () => {
    await must('/reference/modprobe bridge');
    expect(await sh('modprobe -rv --remove-holders llc')).toEqual(ok('rmmod bridge\nrmmod stp\nrmmod llc\n'));
    expect(await loaded()).toEqual([]);
  });
});

describe.for(EVERY_RUNTIME)('%s: -r --wait', ([, directory]) => {
  const sh = guest.shellWith(directory);

  test('fails on a module that stays busy', async () => {
    await must('/reference/modprobe tun');
    expect(await sh('modprobe -r -w 50 tun 3</dev/net/tun')).toEqual(
      failed("modprobe: ERROR: could not remove 'tun': Resource temporarily unavailable\n"),
    );
    expect(await loaded()).toEqual(['tun']);
  });

  test('unloads a module that becomes free', async () => {
    await must('/reference/modprobe tun; touch /tmp/output');
    const user = await must('exec 3</dev/net/tun; sleep 1000 >/dev/null 2>&1 & echo $!');
    const removal = sh('modprobe -rv --wait 600000 tun >/tmp/output');
    await eventually(async () => expect(await outputSoFar()).toBe('rmmod tun\n'));
    expect(await loaded()).toEqual(['tun']);
    await must(`kill ${user}`);
    expect(await removal).toEqual(ok());
    expect(await loaded()).toEqual([]);
  });
});

describe.for(EVERY_RUNTIME)('%s: configuration', ([, directory]) => {
  const sh = guest.shellWith(directory);

  test('options come from modprobe.d and from the kernel command line', async () => {
    await configure('options ifb numifbs=4');
    expect(await sh('modprobe -a dummy ifb')).toEqual(ok());
    expect(await devices('dummy')).toEqual(['dummy0', 'dummy1', 'dummy2']);
    expect(await devices('ifb')).toHaveLength(4);
  });

  test('install and remove rules can call modprobe -i', async () => {
    await configure(
      'install ifb echo installing $MODPROBE_MODULE; modprobe -i ifb $CMDLINE_OPTS\nremove ifb echo removing; modprobe -ri ifb',
    );
    expect(await sh('modprobe ifb numifbs=1')).toEqual(ok('installing ifb\n'));
    expect(await devices('ifb')).toEqual(['ifb0']);
    expect(await sh('modprobe -r ifb')).toEqual(ok('removing\n'));
    expect(await loaded()).toEqual([]);
  });

  test('kmod autoload loads what modules-load.d lists, except blacklisted modules', async () => {
    await guest.write('/etc/modules-load.d/test.conf', 'stp\neql\ndummy\n');
    await configure('blacklist eql');
    expect(await sh('kmod autoload')).toEqual(ok());
    expect(await loaded()).toEqual(['dummy', 'llc', 'stp']);
    expect(await devices('dummy')).toHaveLength(3);
  });

  test('-o loads a second copy under another name', async () => {
    await must('/reference/modprobe gate');
    expect(await sh('modprobe -o second-gate gate')).toEqual(ok());
    expect(await loaded()).toEqual(['gate', 'second_gate']);
    expect(await sh('rmmod second-gate')).toEqual(ok());
    expect(await loaded()).toEqual(['gate']);
  });
});

describe.for(KERNEL_HELPERS)('%s: started by the kernel', ([, directory]) => {
  const sh = guest.shellWith(directory);

  const useOurs = () => guest.write('/proc/sys/kernel/modprobe', `${directory}/modprobe\n`);

  test('it loads veth for ip link', async () => {
    expect((await sh('ip link add type veth')).status).not.toBe(0);
    await useOurs();
    expect(await sh('ip link add type veth')).toEqual(ok());
    expect(await loaded()).toEqual(['veth']);
    expect(await devices('veth')).toHaveLength(2);
  });

  test('an error reaches syslog', async () => {
    await configure('nonsense here');
    await useOurs();
    await must('ip link add type veth');
    await eventually(async () =>
      expect(await syslog()).toMatch(/daemon\.err modprobe: ERROR: .*test\.conf line 1: ignoring bad line/),
    );
  });

  test('racing loads all succeed, with no environment and no stdio', async () => {
    const racers = 8;
    const statuses = await must(
      `for racer in $(seq ${racers}); do (env -i ${directory}/modprobe -q -- rtnl-link-bridge <&- >&- 2>&-; echo $?) & done; wait`,
    );
    expect(statuses).toBe('0\n'.repeat(racers));
    expect(await loaded()).toEqual(['bridge', 'llc', 'stp']);
    expect(await syslog()).toBe('');
  });
});

describe.for(EVERY_RUNTIME)('%s: syslog', ([runtime, directory]) => {
  const sh = guest.shellWith(directory);

  async function logged(command: string) {
    await guest.reset();
    const result = await sh(command);
    // syslogd keeps the order, so once this mark is there, all before it is.
    await must('logger the end');
    await eventually(async () => expect(await syslog()).toContain('the end'));
    const lines = (await syslog()).split('\n').slice(0, -2);
    return { ...result, lines: lines.map((line) => line.replace(/^.*? (?=\w+\.\w+ )/, '')) };
  }

  test.for([
    'modprobe -s altered',
    'modprobe -s no_such_module',
    'modprobe altered 2>&-',
    `insmod -s ${odd('altered.ko')}`,
    'rmmod -s dummy',
  ])('%s logs what the reference logs', async (command) => {
    const reference = await logged(`/reference/${command}`);
    expect(await logged(command)).toEqual(reference);
    expect(reference).toMatchObject({ status: 1, stderr: '', lines: [expect.any(String)] });
  });

  test.for(['modprobe altered 2>/dev/null', 'modprobe -q -- altered <&- >&- 2>&-'])(
    '%s logs nothing, like the reference',
    async (command) => {
      const silent = { ...failed(''), lines: [] };
      expect(await logged(`/reference/${command}`)).toEqual(silent);
      expect(await logged(command)).toEqual(silent);
    },
  );

  // Node opens /dev/null in that way for a closed stream, so a program on Node cannot tell the two apart.
  test('with stderr on /dev/null for reading and writing, only the Node program logs', async () => {
    const command = 'modprobe altered 2<>/dev/null';
    expect((await logged(`/reference/${command}`)).lines).toEqual([]);
    expect((await logged(command)).lines).toHaveLength(runtime === 'node' ? 1 : 0);
  });
});
