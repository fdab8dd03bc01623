import fc from 'fast-check';
import { KmodError } from '../../src/index.js';

fc.configureGlobal({ seed: 34, numRuns: 400 });

export { fc };

/** A valid file with a few bytes changed, and sometimes cut short. */
export function damaged(original: Buffer) {
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
  const edits = fc.array(fc.tuple(fc.nat(original.length - 1), byte), { minLength: 1, maxLength: 6 });
  return fc.tuple(edits, fc.option(fc.nat(original.length), { freq: 2 })).map(([changes, length]) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of changes) bytes[at] = value;
    return bytes.subarray(0, length ?? undefined);
  });
}

/** The code of our own error, or `ok`. Any other error is a crash, and is thrown on. */
export async function outcomeOf(work: () => unknown): Promise<string> {
  try {
    await work();
    return 'ok';
  } catch (error) {
    if (error instanceof KmodError) return error.code;
    throw error;
  }
}

export function textOf(alphabet: string[], maxLength: number) {
  return fc.string({ unit: fc.constantFrom(...alphabet), maxLength, size: 'max' });
}
