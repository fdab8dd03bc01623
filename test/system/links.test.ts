// `kmod links` on a Debian system that has kmod and initramfs builders. The tests in boot/ boot the result.
import { describe, expect, test } from 'vitest';
import { labRoot, PROJECT_INSIDE } from '../support/debian-root.js';
import { failed, ok } from '../support/image.js';

const KMOD = `${PROJECT_INSIDE}/bin/kmod.cjs`;
const PREBUILDS = `${PROJECT_INSIDE}/prebuilds/${process.platform}-${process.arch}`;
const LISTING = 'find /usr/sbin /usr/bin /usr/local/sbin -mindepth 1 -printf "%p %y %l %s %m\\n" | sort';

const WITHOUT_NATIVE_PARTS = `cp ${PREBUILDS}/kmod.node /tmp; mount -t tmpfs none ${PREBUILDS}`;
const WITHOUT_EXECUTABLE = `${WITHOUT_NATIVE_PARTS}; cp /tmp/kmod.node ${PREBUILDS}`;
const REMOVE_BUILDERS = 'rm /usr/sbin/mkinitramfs /usr/bin/dracut';

describe('with the executable', () => {
  test('five tools are copies of it, which find the Node program for the fake kernel with no PATH', async () => {
    const root = labRoot('boot');
    expect(await root.run(`${KMOD} links /usr/local/sbin`)).toEqual(ok());
    const copies = await root.mustRun(
      `cd /usr/local/sbin; for name in *; do if cmp -s $name ${PREBUILDS}/kmod; then stat -c '%n %F' $name; fi; done`,
    );
    expect(copies).toBe(['insmod', 'lsmod', 'modinfo', 'modprobe', 'rmmod'].map((n) => `${n} regular file\n`).join(''));
    expect(await root.run('env -i KMOD_BACKEND=fake:/tmp/kernel.json /usr/local/sbin/lsmod')).toEqual(
      ok('Module                  Size  Used by\n'),
    );
  });

  test("a copy from another version is ours, and Debian's program is not", async () => {
    const root = labRoot('boot');
    await root.mustRun(`mkdir /tools; cd /tools; cp ${PREBUILDS}/kmod modprobe; echo older >>modprobe`);
    expect(await root.run(`${KMOD} links /tools; ${KMOD} links --remove /tools; ls -A /tools`)).toEqual(ok());
    expect(await root.run(`cp /usr/bin/kmod /tools/modprobe; ${KMOD} links /tools`)).toEqual(
      failed(expect.stringContaining('/tools/modprobe exists and was not created by kmod-ts')),
    );
  });

  test('--remove does not leave the system without a modprobe when no original was kept', async () => {
    const root = labRoot('boot');
    await root.mustRun(`${KMOD} links --force /usr/sbin; rm /usr/sbin/*.before-kmod-ts`);
    const before = await root.mustRun(LISTING);
    expect(await root.run(`${KMOD} links --remove /usr/sbin`)).toEqual(
      failed(expect.stringMatching(/no original of \/usr\/sbin\/modprobe was kept.* Reinstall the kmod package/)),
    );
    expect(await root.mustRun(LISTING)).toBe(before);
    expect(await root.run(`${KMOD} links --remove --force /usr/sbin; test ! -e /usr/sbin/modprobe`)).toEqual(ok());
  });
});

describe('without the executable', () => {
  const REFUSAL = /^kmod links: ERROR: refusing .* \/usr\/sbin\/mkinitramfs would copy it .*npm run build:standalone/;

  test.each([
    ['/usr/sbin', ''],
    ['/sbin', ''],
    ['/opt/tools', 'mkdir /opt/tools; cp /usr/bin/kmod /opt/tools/modprobe; ln -sf /opt/tools/modprobe /sbin'],
  ])("it refuses to replace the system's modprobe in %s", async (directory, preparation) => {
    const root = labRoot('boot');
    const before = await root.mustRun(`${preparation}\n${LISTING}`);
    expect(await root.run(`${WITHOUT_EXECUTABLE}; ${KMOD} links --force ${directory}`)).toEqual(
      failed(expect.stringMatching(REFUSAL)),
    );
    expect(await root.mustRun(LISTING)).toBe(before);
  });

  test("it warns about a directory on root's PATH and no other, and the command in the warning undoes it", async () => {
    const root = labRoot('boot');
    const before = await root.mustRun(LISTING);
    const links = (directory: string) =>
      root.run(`${WITHOUT_EXECUTABLE}; PATH=/mine:/usr/local/bin ${KMOD} links ${directory}`);
    const warned = ok('', expect.stringMatching(/^kmod links: WARNING: .* on root's PATH\. .*build:standalone.*\n$/));
    expect(await links('/elsewhere')).toEqual(ok());
    expect(await links('/mine')).toEqual(warned);
    const result = await links('/usr/local/sbin');
    expect(result).toEqual(warned);
    await root.mustRun(`${KMOD} ${/"kmod (links .*)"/.exec(result.stderr)[1]}`);
    expect(await root.mustRun(LISTING)).toBe(before);
  });

  test('with no builder and no /proc, it replaces the tools with scripts that work', async () => {
    const root = labRoot('boot');
    await root.mustRun(REMOVE_BUILDERS);
    expect(await root.run(`${WITHOUT_EXECUTABLE}; umount /proc; ${KMOD} links --force /usr/sbin`)).toEqual(ok());
    expect(await root.mustRun('head -n 1 /sbin/modprobe')).toBe('#!/usr/local/bin/node\n');
    expect(await root.mustRun('env -i /sbin/modprobe --version')).toContain('\nkmod-ts ');
  });

  test('with no builder and no addon, it refuses, because those scripts could not load a module', async () => {
    const root = labRoot('boot');
    const before = await root.mustRun(`${REMOVE_BUILDERS}; ${LISTING}`);
    expect(await root.run(`${WITHOUT_NATIVE_PARTS}; ${KMOD} links --force /usr/sbin`)).toEqual(
      failed(expect.stringMatching(/refusing .* the native addon is not built; install a C compiler and run: /)),
    );
    expect(await root.mustRun(LISTING)).toBe(before);
  });
});
