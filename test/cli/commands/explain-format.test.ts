import { expect, test } from 'vitest';
import { imageWithConfig } from '../../support/image.js';

const withoutLast = (text: string) => text.split('\nNot checked')[0];

test('the verdict comes first, and the steps are listed in their order', async () => {
  const image = await imageWithConfig(
    'alias br bridge\nsoftdep stp post: dummy\noptions dummy numdummies=2\ninstall bridge modprobe tun && modprobe -i bridge',
  );
  await image.run('modprobe llc');
  const { status, stdout } = await image.run('explain br');
  expect([status, withoutLast(stdout)]).toEqual([
    0,
    `br would load.

br is an alias for bridge (6.12.0-demo)
  alias br bridge  /etc/modprobe.d/test.conf:1
Steps that modprobe would take, in order:
  1. load stp (dependency of bridge)  kernel/net/stp.ko.zst
  2. load dummy (softdep of stp)  kernel/net/dummy.ko
       softdep stp post: dummy  /etc/modprobe.d/test.conf:2
       options dummy numdummies=2  /etc/modprobe.d/test.conf:3
  3. run the install rule for bridge
       install bridge modprobe tun && modprobe -i bridge  /etc/modprobe.d/test.conf:4
       - run modprobe tun
         - load tun  kernel/net/tun.ko.gz
       - run modprobe -i bridge
         - load bridge  kernel/net/bridge.ko.xz
Already loaded: llc
`,
  ]);
});

test('the cause follows the verdict, and the holders are listed', async () => {
  const image = await imageWithConfig('');
  await image.run('modprobe bridge');
  const { status, stdout } = await image.run('explain -r llc');
  expect(status).toBe(1);
  expect(stdout).toMatch(/^llc would not unload \(EAGAIN\).\nerror: llc is used by bridge and stp \[held\]\n/);
  expect(stdout).toContain('  llc is used by bridge, stp\n  stp is used by bridge\n');
});

test('twenty dependencies take a few lines', async () => {
  const names = Array.from({ length: 20 }, (_, at) => `part${at}`);
  const parts = Object.fromEntries(names.map((name) => [`kernel/${name}.ko`, { exports: [name] }]));
  const image = await imageWithConfig('', { modules: { ...parts, 'kernel/big.ko': { imports: names } } });
  const { stdout } = await image.run('explain big');
  expect(stdout).toMatch(/^ {2}1-20\. load 20 dependencies: part[^]*^ {2}21\. load big/m);
  expect(new Set(stdout.match(/part\d+/g)).size).toBe(20);
  expect(stdout.split('\n').length).toBeLessThan(12);
});
