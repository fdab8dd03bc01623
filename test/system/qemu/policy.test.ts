// Settings that forbid loads. A kernel never relaxes one, so each step adds to those before it.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../../fixtures/image.js';
import { explain, fakeKernel, type Kernel, openTree } from '../../../src/index.js';
import { inTree, odd, useGuest } from './guest.js';

const guest = await useGuest('module_blacklist=eql');
const LOCKDOWN = '/sys/kernel/security/lockdown';
const ENFORCE = '/sys/module/module/parameters/sig_enforce';
const DISABLED = '/proc/sys/kernel/modules_disabled';

const errnoOfLoad = (kernel: Kernel, path: string) =>
  kernel.load({ path }).then(
    () => null,
    (error) => error.errno,
  );

async function expectAnswer(path: string, errno: string | null) {
  // The fake and explain read the settings from the image, so it gets the guest's.
  for (const file of ['/proc/cmdline', LOCKDOWN, ENFORCE, DISABLED]) {
    writeFile(join(guest.root, file), await guest.read(file));
  }
  const tree = openTree({ root: guest.root, release: guest.release });
  const answers = {
    real: await errnoOfLoad(guest.kernel, path),
    fake: await errnoOfLoad(fakeKernel({ tree }), join(guest.root, path)),
    explain: (await explain(tree, join(guest.root, path))).errno,
  };
  expect.soft(answers, path).toEqual({ real: errno, fake: errno, explain: errno });
  await guest.reset();
}

test('the real kernel, the fake and explain agree as the kernel grows stricter', async () => {
  await guest.must('mount -t securityfs securityfs /sys/kernel/security');
  await expectAnswer(inTree('drivers/net/eql'), 'EPERM');
  await expectAnswer(odd('unsigned.ko'), null);

  await guest.write(LOCKDOWN, 'integrity');
  await expectAnswer(odd('unsigned.ko'), 'EPERM');

  await guest.write(ENFORCE, '1');
  await expectAnswer(odd('unsigned.ko'), 'EKEYREJECTED');
  // The signature must survive our decoding.
  await expectAnswer(odd('zstd.ko.zst'), null);

  await guest.write(DISABLED, '1');
  await expectAnswer(odd('plain.ko'), 'EPERM');
});
