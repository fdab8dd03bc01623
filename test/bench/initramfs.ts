// The work of reading a large initramfs.
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { writeFile } from '../../fixtures/image.js';
import { copyKernel, labKernel } from '../support/lab.js';
import { type Contender, outputOf, scratch } from './measure.js';
import { HOST_DECODERS, onNode } from './programs.js';

const MIN_SIZE = 200 * 1024 * 1024;

/** A system whose initramfs has its whole tree, and enough other data to reach 200 MiB in zstd. */
function systemWithLargeImage() {
  const { root, release } = copyKernel('xz', join(scratch, 'booted'));
  const env = { ...HOST_DECODERS, KMOD_ROOT: root };
  outputOf(onNode(['depmod'], env));
  const image = join(root, `boot/initrd.img-${release}`);
  const pack = '(cd "$1" && find lib | cpio --quiet -o -H newc) | zstd -q >>"$2"';
  // The plain tree's modules are only padding here. Like firmware, they compress well and are not compared.
  for (const source of [root, labKernel('plain').root]) execFileSync('sh', ['-c', pack, 'sh', source, image]);
  while (statSync(image).size < MIN_SIZE) execFileSync('sh', ['-c', pack, 'sh', labKernel('plain').root, image]);
  writeFile(join(root, 'etc/modprobe.d/test.conf'), 'blacklist dummy\n');
  return { env, image };
}

let system: ReturnType<typeof systemWithLargeImage> | undefined;

/** dummy has a rule, so explain has to read the image. The baseline only decompresses it. */
export function explainWithInitramfs(): Contender[] {
  const { env, image } = (system ??= systemWithLargeImage());
  const ours = onNode(['explain', 'dummy'], env);
  if (!outputOf(ours).includes('[initramfs-rules-differ]')) throw new Error('explain did not read the initramfs');
  return [ours, { command: ['/usr/bin/zstd', '-tq', image] }];
}

/** No rule names bridge, so explain does not need the image. */
export function explainWithoutInitramfs(): Contender {
  return onNode(['explain', 'bridge'], (system ??= systemWithLargeImage()).env);
}
