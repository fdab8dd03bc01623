// What the kernel accepts as a value of each standard parameter type.

/** Every module takes these, though none declares them. */
export const UNIVERSAL_PARAMETERS: readonly string[] = ['async_probe', 'dyndbg'];

const MAX_STRING_LENGTH = 1024;

/** Width in bits (0 for the machine's word), and whether it is signed. */
const INTEGERS = new Map<string, [bits: number, signed: boolean]>([
  ['byte', [8, false]],
  ['short', [16, true]],
  ['ushort', [16, false]],
  ['int', [32, true]],
  ['uint', [32, false]],
  ['hexint', [32, false]],
  ['long', [0, true]],
  ['ulong', [0, false]],
  ['ullong', [64, false]],
]);

export interface ValueFault {
  errno: 'EINVAL' | 'ERANGE' | 'ENOSPC';
  /** What the value should have been. */
  expected: string;
}

function integerFault(value: string | undefined, bits: number, signed: boolean): ValueFault | undefined {
  const most = (1n << BigInt(signed ? bits - 1 : bits)) - 1n;
  const least = signed ? -most - 1n : 0n;
  const malformed: ValueFault = {
    errno: 'EINVAL',
    expected: signed ? 'a whole number' : 'a whole number that is not negative',
  };
  const outOfRange: ValueFault = { errno: 'ERANGE', expected: `a number from ${least} to ${most}` };
  const [, sign, digits, rest] = /^([+-]?)(0x[0-9a-f]+|0[0-7]*|[1-9]\d*)\n?(.*)$/is.exec(value ?? '') ?? [];
  if (digits === undefined || (sign === '-' && !signed)) return malformed;
  const magnitude = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  // The kernel notices an overflow of 64 bits before it looks at what follows the digits.
  if (rest !== '' && magnitude < 1n << 64n) return malformed;
  const number = sign === '-' ? -magnitude : magnitude;
  return number < least || number > most ? outOfRange : undefined;
}

/** Undefined if the value is fine, or if the type is the module's own and so cannot be judged. */
export function valueFault(type: string | null, value: string | undefined, wordSize: number): ValueFault | undefined {
  if (type?.startsWith('array of ')) {
    if (value === undefined) return { errno: 'EINVAL', expected: 'a list of values' };
    const itemType = type.replace(/^(array of )+/, '');
    return value.split(',').flatMap((item) => valueFault(itemType, item, wordSize) ?? [])[0];
  }
  const integer = INTEGERS.get(type ?? '');
  if (integer) return integerFault(value, integer[0] || wordSize * 8, integer[1]);
  if (type === 'bool' || type === 'bint' || type === 'invbool' || type === 'bool_enable_only') {
    const accepted = value === undefined ? type !== 'invbool' : /^([ytnf01]|o[nf])/i.test(value);
    return accepted ? undefined : { errno: 'EINVAL', expected: '1, 0, Y, N, on or off' };
  }
  if (type !== 'charp' && type !== 'string') return undefined;
  if (value === undefined) return { errno: 'EINVAL', expected: 'a string' };
  const tooLong = type === 'charp' && Buffer.byteLength(value) > MAX_STRING_LENGTH;
  return tooLong ? { errno: 'ENOSPC', expected: `at most ${MAX_STRING_LENGTH} bytes` } : undefined;
}
