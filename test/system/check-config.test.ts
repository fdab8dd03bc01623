// What check and explain say about boot lists, stock files and dkms, compared with Debian's own programs.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { readBootList } from '../../src/config/modules-load.js';
import { Root } from '../../src/io/root.js';
import { copyOfRoot, type DebianRoot, debianRoot, PROJECT_INSIDE } from '../support/debian-root.js';
import { scratch } from '../support/run.js';

const OURS = `node ${PROJECT_INSIDE}/bin/kmod.cjs`;

let indexed: DebianRoot;
beforeAll(async () => {
  indexed = await debianRoot('reference');
  await indexed.mustRun(`depmod ${indexed.release}`);
});

test("Debian's stock configuration gives nothing to report, even without /etc/modules", async () => {
  const root = await copyOfRoot(indexed);
  const stock = 'test -L /etc/modules-load.d/modules.conf; grep -q blacklist /usr/lib/modprobe.d/*';
  const report = await root.mustRun(`${stock}; rm /etc/modules; ${OURS} check -S ${root.release} --json`);
  // The kernel command line in this root is that of the machine that runs the test.
  expect(JSON.parse(report).findings.filter(({ file }) => file !== '/proc/cmdline')).toEqual([]);
});

test('the lines of modules-load.d are the names that systemd looks up', async () => {
  const root = await copyOfRoot(indexed);
  const text = '# old \\\nnone1\nnone2 # c\n \tnone3 \n ; c\nnone4 a=1\nnone5 \\\nnone6\r\nno\\ne7\rnone8';
  const image = scratch();
  for (const top of [image, root.written('/')]) writeFile(`${top}/etc/modules-load.d/test.conf`, text);
  const { stderr } = await root.run('SYSTEMD_LOG_TARGET=console /usr/lib/systemd/systemd-modules-load');
  const looked = [...stderr.matchAll(/^Failed to find module '(no.*)'$/gm)].map(([, name]) => name);
  expect(looked).toHaveLength(8);
  expect(readBootList(new Root(image)).written.map((entry) => entry.text)).toEqual(looked);
});

test('the dkms commands that explain gives install the module', async () => {
  const root = await copyOfRoot(indexed);
  const explain = async () => JSON.parse((await root.run(`${OURS} explain -S ${root.release} --json sample`)).stdout);
  const states = [
    [`cp -r ${PROJECT_INSIDE}/fixtures/dkms/sample-1.0 /usr/src`, /has not built it/],
    [`rm ${root.tree}/updates/dkms/sample.ko*; depmod ${root.release}`, /has built sample\/1.0/],
  ] as const;
  for (const [preparation, cause] of states) {
    await root.mustRun(preparation);
    const [{ code, message, remedy }] = (await explain()).findings;
    expect([code, message]).toEqual(['dkms-not-installed', expect.stringMatching(cause)]);
    await root.mustRun(remedy.replace(/^Run: /, ''));
    expect(readFileSync(root.written(`/usr${root.tree}/modules.dep`), 'utf8')).toContain('updates/dkms/sample.ko');
  }
  expect((await explain()).findings.filter(({ severity }) => severity === 'error')).toEqual([]);
});
