import { join } from 'node:path';
import { type Kernel, type LoadRequest, openTree } from '../../../../src/index.js';
import type { GuestKernel } from '../build-guest.js';
import { useGuest } from '../guest.js';

/** A guest, and its module tree as the host sees it. Paths given to it start in the module directory. */
export async function useSubject(item: GuestKernel, commandLine: string) {
  const guest = await useGuest(commandLine, { kernel: item });
  const inGuest = (path: string) => `/lib/modules/${guest.release}/${path}`;
  const kernel: Kernel = {
    ...guest.kernel,
    load: (request: LoadRequest) => guest.kernel.load({ ...request, path: inGuest(request.path) }),
  };
  return {
    item,
    guest,
    kernel,
    inGuest,
    onHost: (path: string) => join(guest.root, inGuest(path)),
    open: () => openTree({ root: guest.root, release: guest.release }),
  };
}

export type Subject = Awaited<ReturnType<typeof useSubject>>;

/** Null for success. A file that cannot be decompressed never reaches the kernel, and the tools report it as EINVAL. */
export function errnoOf(request: Promise<void>): Promise<string | null> {
  return request.then(
    () => null,
    (error) => error.errno ?? (error.code === 'KMOD_BAD_COMPRESSION' ? 'EINVAL' : Promise.reject(error)),
  );
}
