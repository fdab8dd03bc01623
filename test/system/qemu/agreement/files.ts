// Which files the kernel can decode and find: compressed modules, and firmware.
import { readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compressFor } from '../../../../fixtures/compress.js';
import { writeFile } from '../../../../fixtures/image.js';
import { explain } from '../../../../src/index.js';
import { errnoOf, type Subject } from './subject.js';

const FIRMWARE_PATH = '/sys/module/firmware_class/parameters/path';

export function describeFiles({ guest, kernel, inGuest, onHost, open }: Subject) {
  const reports = async (code: string, path: string) =>
    (await explain(open(), onHost(path))).findings.some((finding) => finding.code === code);

  test("explain reports exactly the xz files that the kernel's decoder refuses", async () => {
    const [refused, reported] = [[], []];
    for (const file of readdirSync(onHost('extra')).filter((name) => name.startsWith('xz_'))) {
      // The reference gives every xz file to the kernel.
      if ((await guest.sh(`/reference/insmod ${inGuest(`extra/${file}`)}`)).status !== 0) refused.push(file);
      if (await reports('kernel-cannot-decode', `extra/${file}`)) reported.push(file);
      await guest.reset();
    }
    expect(reported).toEqual(refused);
    expect(refused).toEqual(['crc64', 'delta', 'powerpc', 'streams', 'x86_offset'].map((name) => `xz_${name}.ko.xz`));
  });

  describe('firmware', () => {
    test.for([
      ['/lib/firmware/device.bin', '', true],
      [`/lib/firmware/updates/${guest.release}/device.bin`, '', true],
      ['/lib/firmware/device.bin.xz', '', true],
      ['/lib/firmware/device.bin.zst', '', true],
      ['/lib/firmware/device.bin.gz', '', false],
      ['/lib/firmware/device.bin/inside', '', false],
      ['/opt/firmware/device.bin', '', false],
      ['/opt/firmware/device.bin', '/opt/firmware', true],
      ['/opt/firmware/device.bin.xz', '/opt/firmware', true],
      ['/lib/firmware/device.bin', '/opt/firmware', true],
    ] as const)('at %s, with firmware_class.path=%s', async ([path, custom, isFound]) => {
      const content = compressFor(path, Buffer.from('firmware'));
      await guest.must(`mkdir -p ${dirname(path)}; echo ${content.toString('base64')} | base64 -d >${path}`);
      await guest.write(FIRMWARE_PATH, `${custom}\n`);
      writeFile(join(guest.root, path), content);
      writeFile(join(guest.root, FIRMWARE_PATH), await guest.read(FIRMWARE_PATH));
      try {
        const real = (await errnoOf(kernel.load({ path: 'extra/device.ko', options: 'fetch=1' }))) === null;
        const predicted = !(await reports('missing-firmware', 'extra/device.ko'));
        expect({ real, predicted }).toEqual({ real: isFound, predicted: isFound });
      } finally {
        await guest.must('rm -rf /lib/firmware /opt/firmware');
        for (const top of ['lib/firmware', 'opt/firmware', 'sys/module']) {
          rmSync(join(guest.root, top), { recursive: true, force: true });
        }
      }
    });
  });
}
