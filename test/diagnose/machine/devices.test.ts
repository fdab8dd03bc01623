import { expect, test } from 'vitest';
import { devices } from '../../../src/index.js';
import { like } from '../../support/explain.js';
import { makeMachine, pciAlias } from '../../support/machine.js';

const MODULES = {
  'kernel/nic.ko': { fields: { alias: ['pci:v00008086d0000100E*', 'pci:v00008086d*sv*sd*bc02*'] } },
  'kernel/nouveau.ko': { fields: { alias: 'pci:v000010DEd*sv*sd*bc03sc*i*' } },
  'kernel/sound.ko': { fields: { alias: 'pci:v000010DEd*sv*sd*bc04sc*i*' } },
  'kernel/vfio-pci.ko': { parameters: { ids: 'string' } },
};

async function machineWithDevices() {
  const machine = await makeMachine({ modules: MODULES });
  machine.load({ nic: [] });
  machine.link(
    'sys/class/net/eth0/device',
    machine.addDevice('pci', '00:03.0', { modalias: pciAlias('8086', '100E'), driver: 'nic', module: 'nic' }),
  );
  machine.addDevice('pci', '01:00.0', { modalias: pciAlias('10DE', '13C2', '03') });
  machine.addDevice('pci', '02:00.0', { modalias: pciAlias('1234', '0001', '08') });
  machine.addDevice('platform', 'rtc', { modalias: 'platform:rtc', driver: 'rtc' });
  machine.addDevice('usb', '1-1:1.0', { modalias: 'usb:v0BDAp8812d0000' });
  return machine;
}
const onLinux = { env: { KMOD_BACKEND: 'linux' } };

test('kmod devices shows drivers, matches, reasons and names, and hides what no module could drive', async () => {
  const machine = await machineWithDevices();
  machine.configure('blacklist nouveau');
  machine.write(
    'usr/share/misc/pci.ids',
    '10de  NVIDIA\n# comment\n\t13c2  GTX 970\n1234  Maker\n8086  Intel\n\t0001  Not this\n',
  );
  machine.write('usr/share/hwdata/usb.ids', '0bda  Realtek\n\t8812  Wi-Fi\n');
  expect((await machine.run('devices', onLinux)).stdout.split('\n').map((line) => line.split(/  +/).join('|'))).toEqual(
    [
      'BUS|DEVICE|DRIVER|MODULES|NAME',
      'pci|00:03.0|nic|nic|Intel [8086:100e]',
      'pci|01:00.0|-|nouveau (blacklisted: /etc/modprobe.d/test.conf:1)|NVIDIA GTX 970 [10de:13c2]',
      'pci|02:00.0|-|none for this kernel|Maker [1234:0001]',
      'usb|1-1:1.0|-|none for this kernel|Realtek Wi-Fi [0bda:8812]',
      'Not shown: 1 device that no module could drive. Use --all to list everything.',
      '',
    ],
  );
  expect((await machine.run('devices --all', onLinux)).stdout).toMatch(/^platform +rtc +rtc +-$/m);
  expect(JSON.parse((await machine.run('devices --json', onLinux)).stdout).devices).toHaveLength(5);
});

test.each([
  ['', '', 'not-loaded'],
  ['install nouveau /bin/true', '', 'blocked'],
  ['', 'module_blacklist=nouveau', 'blocked'],
  ['', 'modprobe.blacklist=nouveau', 'blacklisted'],
])('with %j and the command line %j, the module is %s', async (config, commandLine, state) => {
  const machine = await machineWithDevices();
  machine.configure(config);
  machine.write('proc/cmdline', commandLine);
  expect((await devices(machine.open())).devices[1].modules).toMatchObject([{ name: 'nouveau', state }]);
});

test.each([
  ['/sys/bus/pci/devices/01:00.0/', 'loads', ['nouveau']],
  ['/sys/class/net/eth0', 'already-loaded', ['nic']],
  ['/sys/bus/pci/devices/02:00.0', 'fails', []],
  ['/sys/bus/platform/devices/rtc', 'builtin', []],
  ['/sys/bus/pci/devices/none', 'fails', []],
])('explain %s: %s', async (path, verdict, modules) => {
  const explanation = await (await machineWithDevices()).explain(path);
  expect(explanation).toMatchObject({ name: path, verdict });
  expect([...new Set(explanation.plans.map(({ target }) => target.name))]).toEqual(modules);
});

test("names the driver that races vfio-pci for a device, until the remedy's softdep is added", async () => {
  const machine = await machineWithDevices();
  machine.configure('options vfio-pci ids=10de:13c2');
  const expected = like(
    /^warning driver-race: vfio-pci claims 10de:13c2, but nouveau also matches it.*: softdep nouveau pre: vfio-pci\n/s,
  );
  expect((await machine.check()).lines).toEqual(expected);
  for (const name of ['vfio-pci', 'nouveau']) expect((await machine.explain(name)).lines).toEqual(expected);
  expect((await machine.explain('nic')).lines).toEqual([]);
  machine.configure('options vfio-pci ids=10de:13c2\nsoftdep nouveau pre: vfio-pci');
  expect((await machine.check()).lines).toEqual([]);
});

test('without the device, a driver that matches by class is only a note', async () => {
  const machine = await makeMachine({ modules: MODULES });
  machine.configure('options vfio-pci ids=10de:13c2,8086:100e\nsoftdep nic post: sound');
  expect((await machine.check()).lines).toEqual(
    like(
      /^warning .* nic also matches.*softdep nic pre: vfio-pci post: sound/s,
      /^note .* nouveau and sound may also match/,
    ),
  );
});
