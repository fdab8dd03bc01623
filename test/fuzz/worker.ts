// Feeds the targets, and says before each batch where it is, so that its parent can name a case that never ends.
import { KmodError } from '../../src/errors.js';
import { type Random, seeded } from '../support/random.js';
import { TARGETS } from './targets.js';

const BATCH = 200;
const BOUNDARY_BYTES = [0, 1, 0x7f, 0x80, 0xff];

function mutate(original: Buffer, { below, pick }: Random): Buffer {
  let bytes = Buffer.from(original);
  for (let edits = 1 + below(5); edits > 0 && bytes.length > 0; edits--) {
    const [at, length] = [below(bytes.length), 1 + below(pick([4, 4, 64]))];
    const piece = bytes.subarray(at, at + length);
    const splice = (middle: Buffer[]) =>
      (bytes = Buffer.concat([bytes.subarray(0, at), ...middle, bytes.subarray(at + length)]));
    pick([
      () => (bytes[at] = below(256)),
      () => (bytes[at] ^= 1 << below(8)),
      () => (bytes[at] += pick([-1, 1])),
      () => piece.fill(pick(BOUNDARY_BYTES)),
      () => bytes.copy(piece, 0, below(bytes.length)),
      () =>
        pick([
          () => splice([]),
          () => splice(Array(2 + below(pick([3, 300]))).fill(piece)),
          () => (bytes = bytes.subarray(0, at)),
        ])(),
    ])();
  }
  return bytes;
}

const [seconds, firstSeed] = process.argv.slice(2).map(Number);
const counts = Object.fromEntries(Object.keys(TARGETS).map((name) => [name, { accepted: 0, refused: 0 }]));
for (let seed = firstSeed, end = Date.now() + seconds * 1000; Date.now() < end; seed++) {
  for (const [name, { samples, use }] of Object.entries(TARGETS)) {
    await new Promise((resume) =>
      process.send({ name, seed, counts, memory: process.resourceUsage().maxRSS / 1024 }, resume),
    );
    const random = seeded(seed);
    for (let index = 0; index < BATCH; index++) {
      try {
        await use(mutate(random.pick(samples), random));
        counts[name].accepted++;
      } catch (error) {
        if (!(error instanceof KmodError)) throw error;
        counts[name].refused++;
      }
    }
  }
}
process.disconnect();
