// How a file gets into a real kernel, and what the tools do while a module is on its way in or out.
import { describe, expect, test } from 'vitest';
import { ok } from '../../support/image.js';
import { eventually, odd, RUNTIMES, useGuest } from './guest.js';

const guest = await useGuest();
const { sh, must, loaded, kernel } = guest;

const stateOf = async (name: string) => (await kernel.query(name))?.state;
const taint = async (name: string) => (await guest.read(`/sys/module/${name}/taint`)).trim();
const openGate = () => guest.write('/sys/module/gate/parameters/shut', '0');
/** Succeeds once a thread of our modprobe is inside finit_module, which is system call 313. */
const waitsInKernel = (program: string) =>
  `for pid in $(pidof modprobe node); do grep -q ${program} /proc/$pid/cmdline && grep -q "^313 " /proc/$pid/task/*/syscall && exit; done; exit 1`;
const EVERY_RUNTIME = Object.entries(RUNTIMES);

describe('compression', () => {
  const FILES = ['plain.ko', 'xz_crc32.ko.xz', 'xz_crc64.ko.xz', 'zstd.ko.zst', 'zstd_piped.ko.zst', 'gzip.ko.gz'];

  // No taint means that the signature is valid, so every byte arrived.
  test.for(FILES)('%s loads', async (file) => {
    await kernel.load({ path: odd(file) });
    expect(await taint('dummy')).toBe('');
  });

  describe.for([RUNTIMES.static, RUNTIMES.sanitized])('with %s', (directory) => {
    test.for(FILES)('%s loads', async (file) => {
      expect(await sh(`${directory}/insmod ${odd(file)}`)).toEqual(ok());
      expect(await taint('dummy')).toBe('');
    });
  });

  test.for(['xz_crc64', 'zstd', 'gzip'])("%s loads through modprobe with the system's decoders", async (name) => {
    expect(await sh(`LD_LIBRARY_PATH=/opt/decoders modprobe ${name}`)).toEqual(ok());
    expect(await taint('dummy')).toBe('');
  });
});

describe('system calls', () => {
  const TRACING = '/sys/kernel/tracing';

  test.for([
    ['plain.ko', 'finit_module'],
    ['xz_crc32.ko.xz', 'finit_module'],
    ['xz_x86.ko.xz', 'finit_module'],
    ['xz_crc64.ko.xz', 'init_module'],
    ['zstd.ko.zst', 'init_module'],
    ['other_both.ko', 'finit_module'],
    ['other_both_xz.ko.xz', 'finit_module'],
    ['other_both_zstd.ko.zst', 'init_module'],
  ])('%s goes through %s', async ([file, call]) => {
    await must(`cd ${TRACING}; echo 'sys_enter_finit_module sys_enter_init_module' >set_event; : >trace`);
    const force = file.startsWith('other');
    await kernel.load({ path: odd(file), forceVermagic: force, forceModversion: force });
    const executables = [RUNTIMES.static, RUNTIMES.sanitized];
    for (const directory of executables) {
      await kernel.unload('dummy');
      await must(`${directory}/insmod ${force ? '-f' : ''} ${odd(file)}`);
    }
    const trace = await must(`cd ${TRACING}; : >set_event; cat trace`);
    expect(trace.match(/(?<= sys_)\w+(?=\()/g)).toEqual([call, ...executables.map(() => call)]);
  });
});

describe.for(EVERY_RUNTIME)('%s: forcing', ([, directory]) => {
  test.for([
    'modprobe --force-vermagic other_vermagic',
    'modprobe --force-modversion other_layout_zstd',
    'modprobe --force other_both_zstd',
    `insmod --force-vermagic ${odd('other_vermagic_zstd.ko.zst')}`,
    `insmod --force-modversion ${odd('other_layout.ko')}`,
  ])('%s', async (command) => {
    expect(await sh(`${directory}/${command}`)).toEqual(ok());
    expect(await taint('dummy')).toContain('F');
  });
});

describe('a module on its way', () => {
  test("the library's load leaves the event loop running", async () => {
    const load = kernel.load({ path: odd('gate.ko'), options: 'shut=1' });
    // The process that is loading is also the one that answers these.
    await eventually(async () => expect(await stateOf('gate')).toBe('coming'));
    await openGate();
    await load;
    expect(await stateOf('gate')).toBe('live');
  });

  test.for(EVERY_RUNTIME)(
    '%s: while it is coming, the tools answer as the reference does, and modprobe waits',
    async ([, directory]) => {
      const first = sh('/reference/modprobe gate shut=1');
      await eventually(async () => expect(await stateOf('gate')).toBe('coming'));
      for (const command of ['lsmod', 'rmmod gate', 'modprobe -r gate']) {
        expect.soft(await sh(`${directory}/${command}`), command).toEqual(await sh(`/reference/${command}`));
      }
      const second = sh(`${directory}/modprobe gate && cat /sys/module/gate/initstate`);
      await eventually(() => must(waitsInKernel(`${directory}/modprobe`)));
      await openGate();
      expect(await second).toEqual(ok('live\n'));
      expect(await first).toEqual(ok());
    },
  );

  test.for(EVERY_RUNTIME)('%s: while it is going, every tool answers as the reference does', async ([, directory]) => {
    await must('/reference/modprobe gate; echo 1 >/sys/module/gate/parameters/shut');
    const unload = kernel.unload('gate');
    await eventually(async () => expect(await stateOf('gate')).toBe('going'));
    for (const command of ['lsmod', 'rmmod gate', 'modprobe -r gate', 'modprobe gate']) {
      expect.soft(await sh(`${directory}/${command}`), command).toEqual(await sh(`/reference/${command}`));
    }
    await expect.soft(kernel.load({ path: odd('gate.ko') })).rejects.toMatchObject({ errno: 'EBUSY' });
    await openGate();
    await unload;
    expect(await loaded()).toEqual([]);
  });
});
