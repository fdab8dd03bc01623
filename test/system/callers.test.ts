// Debian's own mkinitramfs and dkms, with our tools in kmod's place.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { copyOfRoot, type DebianRoot, debianRoot, PROJECT_INSIDE } from '../support/debian-root.js';

describe('mkinitramfs', () => {
  /** The kernel is not yet indexed, so mkinitramfs does that too. */
  async function makeInitramfs(root: DebianRoot, preparation: string) {
    const { status, stderr } = await root.run(`${preparation}\nmkinitramfs -l 1 -o /initrd ${root.release}`);
    expect(status, stderr).toBe(0);
    // The tree may be split between a compressed archive and a plain one.
    await root.mustRun(`
      unmkinitramfs /initrd /unpacked
      find /unpacked -type d -name ${root.release} | xargs -I PART cp -aT PART /tree`);
    const files = readdirSync(root.written('/tree'), { recursive: true, encoding: 'utf8' }).sort();
    const digest = (name: string) => {
      const content = readFileSync(root.written(join('/tree', name)), 'latin1');
      // We sort the lines of this one, and the reference leaves them in hash order.
      const comparable = name === 'modules.symbols' ? content.split('\n').sort().join('\n') : content;
      return createHash('sha256').update(comparable).digest('hex');
    };
    return {
      stderr,
      modules: files.filter((file) => file.includes('.ko')),
      indexes: Object.fromEntries(
        files.filter((file) => file.startsWith('modules.')).map((name) => [name, digest(name)]),
      ),
    };
  }

  async function compareWithReference(preparation = '') {
    const [ours, reference] = [await debianRoot('ours'), await debianRoot('reference')];
    const [made, expected] = await Promise.all([ours, reference].map((root) => makeInitramfs(root, preparation)));
    expect(expected.modules.length).toBeGreaterThan(50);
    expect(expected.indexes).toHaveProperty(['modules.dep.bin']);
    expect(made).toEqual(expected);
    expect(reference.calls()).toEqual([]);
    expect(ours.calls()).toContain(`depmod ${ours.release}`);
    expect(ours.calls()).toContainEqual(expect.stringMatching(/^depmod -a -b /));
    return { calls: ours.calls(), modules: made.modules };
  }

  test('of Debian 13, which reads our indexes with libkmod, packs what it does with the reference', async () => {
    await compareWithReference();
  });

  // It starts modinfo once for each module, so it gets only the file systems, and a name of each kind.
  test('of Debian 12, which asks modprobe and modinfo, packs what it does with the reference', async () => {
    const { calls, modules } = await compareWithReference(`
      cp -a /opt/bookworm/usr /
      cd /etc/initramfs-tools
      echo MODULES=list >conf.d/few
      printf '%s\\n' bridge no-such-module fs-xfs ext4 >>modules
      printf '%s\\n' '#!/bin/sh' '[ "$1" = prereqs ] && exit' \\
        '. /usr/share/initramfs-tools/hook-functions' 'copy_modules_dir kernel/fs' >hooks/file-systems
      chmod +x hooks/file-systems`);
    expect(calls).toContainEqual(expect.stringMatching(/^modprobe --all .* --ignore-install --quiet --show-depends /));
    expect(calls.filter((call) => /^modinfo .* -F firmware /.test(call))).toHaveLength(modules.length);
  });
});

describe('dkms', () => {
  const dkms = (root: DebianRoot, action: string) => root.mustRun(`dkms ${action} sample/1.0 -k ${root.release}`);
  const snapshot = (root: DebianRoot) =>
    root.mustRun(`cd ${root.tree}; find . | sort; find . -maxdepth 1 -type f | sort | xargs sha256sum`);

  let built: DebianRoot;
  beforeAll(async () => {
    built = await debianRoot('ours');
    await built.mustRun(`cp -r ${PROJECT_INSIDE}/fixtures/dkms/sample-1.0 /usr/src; depmod ${built.release}`);
    await dkms(built, 'build');
  });

  test('installs a module that our tools then find, and removes it without a trace', async () => {
    const root = await copyOfRoot(built);
    const { release, tree } = root;
    const before = await snapshot(root);

    await dkms(root, 'install');
    const callsOfInstall = root.calls();
    expect(callsOfInstall).toContain(`depmod -a ${release} -F /boot/System.map-${release}`);
    expect(callsOfInstall.filter((call) => !/^(depmod|modinfo) /.test(call))).toEqual([]);
    expect(await root.mustRun('dkms status')).toBe(`sample/1.0, ${release}, x86_64: installed\n`);

    const file = `${tree}/updates/dkms/sample.ko.xz`;
    const fields = await root.mustRun(
      `for field in filename version parm signer; do modinfo -k ${release} -F $field sample; done`,
    );
    expect(fields).toBe(`${file}\n1.0\nseed:Where the checksum starts (uint)\nDKMS module signing key\n`);
    const dependency = await root.mustRun(`modprobe -S ${release} -D libcrc32c`);
    expect(dependency).toContain('/libcrc32c.ko');
    for (const name of ['sample', 'sample-device-7', 'symbol:sample_checksum']) {
      expect(await root.mustRun(`modprobe -S ${release} -D ${name}`)).toBe(`${dependency}insmod ${file} \n`);
    }

    await dkms(root, 'remove');
    expect(await snapshot(root)).toBe(before);
    expect(await root.run(`modprobe -S ${release} -D sample`)).toMatchObject({
      status: 1,
      stderr: `modprobe: FATAL: Module sample not found in directory ${tree}\n`,
    });
  });

  test("reads a module's version through our modinfo, and so will not install the same one over it", async () => {
    const root = await copyOfRoot(built);
    await root.mustRun(`cp /var/lib/dkms/sample/1.0/${root.release}/*/module/sample.ko.xz ${root.tree}/kernel/lib`);
    const { stdout, stderr } = await root.run(`dkms install sample/1.0 -k ${root.release}`);
    expect(root.calls()).toContain(`modinfo ${root.tree}/kernel/lib/sample.ko.xz`);
    expect(stdout + stderr).toContain('already installed at version 1.0');
  });

  test("can remove a kernel's directory once its last module is gone", async () => {
    const root = await copyOfRoot(built);
    await dkms(root, 'install');
    // What the packages of the kernel and its headers own.
    await root.mustRun(
      `cd ${root.tree}; rm -r kernel build source modules.order modules.builtin modules.builtin.modinfo`,
    );

    await dkms(root, 'remove');
    expect(await root.mustRun('ls -AR /lib/modules')).toBe('/lib/modules:\n');
  });
});
