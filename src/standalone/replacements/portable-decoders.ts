// In place of module/portable-decoders.ts: the linked decoders work everywhere, so KMOD_DECODERS changes nothing.
import { DECODERS } from '../../native/addon.js';
import { system } from '../system.js';

const linked =
  (decoder: number) =>
  async (input: Uint8Array, output: Uint8Array): Promise<number> =>
    system.addon.decode(decoder, input, output);

export const PORTABLE_DECODERS = { xz: linked(DECODERS.xz), zstd: linked(DECODERS.zstd), gzip: linked(DECODERS.gzip) };
