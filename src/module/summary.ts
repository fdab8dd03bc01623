import { KmodError } from '../errors.js';
import type { Elf } from '../formats/elf.js';
import { type Field, readFields } from './fields.js';
import { describeSignature, readSignature, type Signature } from './signature.js';

/** What modinfo shows of a file. */
export interface Summary {
  fields: Field[];
  signature: Signature | null;
  /** Why the signature could not be read. The fields are still good. */
  signatureError: string | null;
}

export function summarize(elf: Elf): Summary {
  const fields = readFields(elf);
  try {
    const signature = readSignature(elf.source);
    return { fields, signature: signature ? describeSignature(signature) : null, signatureError: null };
  } catch (error) {
    if (!(error instanceof KmodError) || error.code !== 'KMOD_BAD_SIGNATURE') throw error;
    return { fields, signature: null, signatureError: error.reason };
  }
}
