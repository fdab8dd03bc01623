// Settings that forbid loads. A kernel never relaxes one, so each step adds to those before it.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../../../fixtures/image.js';
import { explain, fakeKernel } from '../../../../src/index.js';
import { errnoOf, type Subject } from './subject.js';

export const POLICY_COMMAND_LINE = 'module_blacklist=eql';

const LOCKDOWN = '/sys/kernel/security/lockdown';
const ENFORCE = '/sys/module/module/parameters/sig_enforce';
const DISABLED = '/proc/sys/kernel/modules_disabled';

export function describePolicy({ guest, kernel, onHost, open }: Subject) {
  /** The fake and explain read the settings from the image, so it gets the guest's. */
  async function copySettings() {
    for (const file of ['/proc/cmdline', LOCKDOWN, ENFORCE, DISABLED]) {
      writeFile(join(guest.root, file), await guest.read(file));
    }
  }

  async function expectAnswer(path: string, errno: string | null, { options = '', given = [] } = {}) {
    await copySettings();
    const fake = fakeKernel({ tree: open() });
    for (const needed of given) await Promise.all([kernel.load({ path: needed }), fake.load({ path: onHost(needed) })]);
    const prediction = await explain(open(), onHost(path), { kernel, parameters: options ? [options] : [] });
    const answers = {
      real: await errnoOf(kernel.load({ path, options })),
      fake: await errnoOf(fake.load({ path: onHost(path), options })),
      explain: prediction.errno,
    };
    expect.soft(answers, path).toEqual({ real: errno, fake: errno, explain: errno });
    await guest.reset();
  }

  test('the real kernel, the fake and explain agree as the kernel grows stricter', async () => {
    await guest.must('mount -t securityfs securityfs /sys/kernel/security');
    await expectAnswer('kernel/drivers/net/eql.ko.xz', 'EPERM');
    await expectAnswer('extra/unsigned.ko', null);

    await guest.write(LOCKDOWN, 'integrity');
    await expectAnswer('extra/unsigned.ko', 'EPERM');
    await expectAnswer('kernel/fs/pstore/ramoops.ko.xz', 'EPERM', {
      options: 'mem_address=0',
      given: ['kernel/lib/reed_solomon/reed_solomon.ko.xz'],
    });

    await guest.write(ENFORCE, '1');
    await expectAnswer('extra/unsigned.ko', 'EKEYREJECTED');
    await expectAnswer('extra/old_signature.ko', 'EKEYREJECTED');
    await expectAnswer('extra/signed_late_xz.ko.xz', 'EKEYREJECTED');
    // The signature must survive our decoding.
    await expectAnswer('extra/zstd.ko.zst', null);

    await guest.write(DISABLED, '1');
    await expectAnswer('extra/plain.ko', 'EPERM');
    const unloads = [kernel, fakeKernel({ tree: open() })].map((each) => errnoOf(each.unload('dummy')));
    expect(await Promise.all(unloads)).toEqual(['EPERM', 'EPERM']);
  });
}
