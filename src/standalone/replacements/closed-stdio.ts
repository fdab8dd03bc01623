// In place of cli/output/closed-stdio.ts: unlike Node, the host remembers which descriptors were closed.
import { system } from '../system.js';

export const wasClosed: (fd: number) => boolean = system.wasClosed;
