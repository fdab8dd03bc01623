// The real kernel, the fake and `explain` give the same answers.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { explain, fakeKernel, type Kernel, type LoadRequest, openTree, readModule } from '../../../src/index.js';
import { scratch } from '../../support/run.js';
import { extractCertificate } from './certificate.js';
import { inTree, odd, useGuest } from './guest.js';
import { ALTERED, type Scenario, SCENARIOS } from './scenarios.js';

const guest = await useGuest();
const tree = openTree({ root: guest.root, release: guest.release });
const onHost = (path: string) => join(guest.root, path);
const { signature } = await readModule(onHost(inTree('drivers/net/dummy')));
const certificate = extractCertificate(guest.vmlinuz, signature.signer);

const titled = (scenarios: Scenario[]) => scenarios.map((scenario) => [scenario.title, scenario] as const);
const letters = (text: string) => [...new Set(text.match(/[A-Z]/g))].sort().join('');

function makeFake() {
  const stateFile = join(scratch(), 'kernel.json');
  const fake = fakeKernel({ tree, stateFile });
  writeFileSync(stateFile, '');
  const state = () => JSON.parse(readFileSync(stateFile, 'utf8') || '{ "taints": "", "log": [] }');
  async function load(request: LoadRequest) {
    await fake.load({ ...request, path: onHost(request.path) });
    if (request.options !== 'pinned=1') return;
    // The fake runs no init code, so the reference that the module takes on itself is entered by hand.
    const edited = state();
    edited.modules[0].pins = 1;
    writeFileSync(stateFile, JSON.stringify(edited));
  }
  return { kernel: { ...fake, load }, state };
}

async function prepare(kernel: Kernel, { given = [] }: Scenario) {
  for (const request of given) await kernel.load(request);
}

async function play(kernel: Kernel, scenario: Scenario) {
  const { load, unload } = scenario;
  await prepare(kernel, scenario);
  const errno = await (load ? kernel.load(load) : kernel.unload(unload.name, { force: unload.force })).then(
    () => null,
    (error) => error.errno ?? Promise.reject(error),
  );
  const listed = await kernel.list();
  return {
    errno,
    modules: listed.map(({ name, state, useCount, holders }) => [name, state, useCount, holders.sort()]),
  };
}

describe('the real kernel and the fake', () => {
  test.for(titled(SCENARIOS))('%s', async ([, scenario]) => {
    const fake = makeFake();
    if (scenario.logs) await guest.must('dmesg -c');
    const real = await play(guest.kernel, scenario);
    expect(real.errno).toBe(scenario.errno);
    expect(await play(fake.kernel, scenario)).toEqual(real);

    if (scenario.taints !== undefined) {
      const taints = await Promise.all(real.modules.map(([name]) => guest.read(`/sys/module/${name}/taint`)));
      expect(letters(taints.join())).toBe(scenario.taints);
      expect(letters(fake.state().taints)).toBe(scenario.taints);
    }
    if (scenario.logs) {
      expect(await guest.must('dmesg')).toContain(scenario.logs);
      expect(fake.state().log).toContain(scenario.logs);
    }
  });

  test('differ on a module altered after signing, since the fake has no keyring', async () => {
    expect(await play(guest.kernel, ALTERED)).toEqual({ errno: ALTERED.errno, modules: [] });
    expect(await play(makeFake().kernel, ALTERED)).toEqual({ errno: null, modules: [['dummy', 'live', 0, []]] });
  });
});

/** `explain` judges what insmod and rmmod do by default: it cannot be asked to force or rename. */
function isPlainRequest({ load, unload }: Scenario): boolean {
  return load ? Object.keys(load).every((key) => key === 'path' || key === 'options') : !unload.force;
}

describe('explain foretells the real kernel', () => {
  test.for(titled([...SCENARIOS.filter(isPlainRequest), ALTERED]))('%s', async ([, scenario]) => {
    const { load, unload } = scenario;
    await prepare(guest.kernel, scenario);
    const { verdict, errno } = await explain(tree, load ? onHost(load.path) : unload.name, {
      kernel: guest.kernel,
      parameters: load?.options ? load.options.split(' ') : [],
      remove: !load,
      certificate,
    });
    const real = await play(guest.kernel, { ...scenario, given: [] });

    if (unload && real.errno === 'ENOENT') {
      // No tool asks the kernel to unload what it does not list, so there is no errno to foretell.
      expect({ verdict, errno }).toEqual({
        verdict: tree.isBuiltin(unload.name) ? 'fails' : 'not-loaded',
        errno: null,
      });
    } else {
      const success = load ? 'loads' : 'unloads';
      expect({ verdict, errno }).toEqual({ verdict: real.errno ? 'fails' : success, errno: real.errno });
    }
  });

  test("in the guest, where the running kernel's symbol list stands in for Module.symvers", async () => {
    const hidden = `/lib/modules/${guest.release}/Module.symvers`;
    const ask = async (name: string) => JSON.parse((await guest.sh(`kmod explain --json ${name}`)).stdout);
    await guest.must(`mv ${hidden} /tmp`);
    try {
      expect(await ask('bridge')).toMatchObject({ verdict: 'loads', errno: null });
      expect(await ask(odd('unknown_symbol.ko'))).toMatchObject({ verdict: 'fails', errno: 'ENOENT' });
    } finally {
      await guest.must(`mv /tmp/Module.symvers ${hidden}`);
    }
  });
});
