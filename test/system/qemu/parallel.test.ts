// kmod autoload --jobs on a real kernel. Copies of the gate module wait in their init, so overlap can be seen directly.
import { describe, expect, test } from 'vitest';
import { ok } from '../../support/image.js';
import { addGates, GATES } from './gates.js';
import { eventually, RUNTIMES, useGuest } from './guest.js';

const guest = await useGuest('', { prepare: addGates });

const bootList = (lines: string[]) => guest.write('/etc/modules-load.d/test.conf', `${lines.join('\n')}\n`);
const inState = async (wanted: string) =>
  (await guest.kernel.list()).flatMap(({ name, state }) => (state === wanted ? [name] : [])).sort();
const open = (gate: string) => guest.write(`/sys/module/${gate}/parameters/shut`, '0');

/** The kernel creates a module's parameters a moment after it lists the module as loading. */
const expectWaiting = (gates: string[]) =>
  eventually(async () => {
    expect(await inState('coming')).toEqual(gates);
    for (const gate of gates) expect(await guest.kernel.parameters(gate)).toMatchObject({ shut: '1' });
  });

describe.each([
  ['Node', 'kmod'],
  ['the standalone', `${RUNTIMES.static}/kmod`],
])('on %s', (_, kmod) => {
  test("more modules than Node's usual four threads are in their init at once, up to the limit", async () => {
    await guest.configure('softdep dummy pre: gate0');
    await bootList([...GATES.map((gate) => `${gate} shut=1`), 'dummy']);
    const autoload = guest.sh(`${kmod} autoload --jobs 7`);
    await expectWaiting(GATES.slice(0, 7));

    await open('gate1');
    await expectWaiting(GATES.filter((gate) => gate !== 'gate1'));
    for (const gate of GATES.slice(2)) await open(gate);
    await expectWaiting(['gate0']);
    expect(await guest.loaded()).toEqual(GATES);

    await open('gate0');
    expect(await autoload).toEqual(ok());
    expect(await inState('live')).toEqual(['dummy', ...GATES]);
  });

  test('it ends with the same modules, parameters and errors as a serial run', async () => {
    await guest.configure('blacklist eql\nsoftdep tun post: loop\noptions loop max_part=3\ninstall veth /bin/false');
    await bootList(['bridge', '8021q', 'veth', 'stp', 'dummy numdummies=x', 'eql', 'tun', 'nft_ct', 'xt_conntrack']);
    const outcome = async (jobs: number) => {
      const { status, stderr } = await guest.sh(`${kmod} autoload --jobs ${jobs}`);
      const result = { status, errors: stderr.split('\n').sort(), loaded: await guest.loaded() };
      const { max_part } = await guest.kernel.parameters('loop');
      for (const { name } of await guest.kernel.list()) await guest.kernel.unload(name);
      return { ...result, max_part };
    };
    const serial = await outcome(1);
    expect(serial).toMatchObject({ status: 1, max_part: '3' });
    expect(serial.loaded).toEqual(expect.arrayContaining(['bridge', 'llc', 'garp', 'nf_conntrack', 'xt_conntrack']));
    expect(await outcome(8)).toEqual(serial);
  });
});
