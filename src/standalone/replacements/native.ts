// In place of native/index.ts: the calls are linked in, so there is no addon to look for.
import type { Addon } from '../../native/addon.js';
import { system } from '../system.js';

export function requireAddon(): Addon {
  return system.addon;
}

export const optionalAddon: () => Addon | undefined = requireAddon;
