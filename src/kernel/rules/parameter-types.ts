// What the kernel accepts as a value of each standard parameter type.
import { byteString } from '../../formats/text.js';
import type { ModuleParameter } from '../../module/parameter-table.js';
import { isOlderThan } from './traits.js';

const MAX_CHARP_LENGTH = 1024;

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

const BOOLEANS = ['bool', 'bint', 'invbool', 'bool_enable_only'];

/** The kernel reads only the start of a boolean. Each row has the version of Linux that added its words. */
const BOOLEAN_WORDS: [yes: RegExp, no: RegExp, major: number, minor: number][] = [
  [/^[y1]/i, /^[n0]/i, 0, 0],
  [/^on/i, /^of/i, 4, 6],
  [/^t/i, /^f/i, 5, 19],
  [/^e/i, /^d/i, 6, 16],
];

/** These distributions add newer features to a kernel and keep its version number. */
const HAS_BACKPORTS = /\.el\d|^5\.14\.21-\d{6}|^6\.4\.0-\d{6}/;

export interface ValueFault {
  errno: 'EINVAL' | 'ERANGE' | 'ENOSPC';
  /** What the value should have been. */
  expected: string;
}

/** `unknown` means that only loading the module would show whether the value is accepted. */
export type ValueVerdict = ValueFault | 'accepted' | 'unknown';

export interface ParsingKernel {
  wordSize: number;
  release: string | undefined;
}

/** Every module accepts these, though none declares them. */
export function isUniversalParameter(name: string): boolean {
  return /^(async_probe|([^.]*\.)?dyndbg)$/.test(name);
}

function readInteger(value: string): { sign: string; magnitude: bigint; rest: string } | undefined {
  const [, sign = '', digits, rest = ''] = /^([+-]?)(0x[0-9a-f]+|0[0-7]*|[1-9]\d*)\n?(.*)$/is.exec(value) ?? [];
  return digits === undefined ? undefined : { sign, magnitude: BigInt(digits.replace(/^0(?=\d)/, '0o')), rest };
}

function judgeInteger(value: string, bits: number, signed: boolean): ValueVerdict {
  const most = (1n << BigInt(signed ? bits - 1 : bits)) - 1n;
  const least = signed ? -most - 1n : 0n;
  const malformed: ValueFault = {
    errno: 'EINVAL',
    expected: signed ? 'a whole number' : 'a whole number that is not negative',
  };
  const read = readInteger(value);
  if (!read || (read.sign === '-' && !signed)) return malformed;
  // The kernel notices an overflow of 64 bits before it looks at what follows the digits.
  if (read.rest !== '' && read.magnitude < 1n << 64n) return malformed;
  const number = read.sign === '-' ? -read.magnitude : read.magnitude;
  return number < least || number > most
    ? { errno: 'ERANGE', expected: `a number from ${least} to ${most}` }
    : 'accepted';
}

function judgeBoolean(type: string, value: string, release: string | undefined): ValueVerdict {
  const fault: ValueFault = { errno: 'EINVAL', expected: '1, 0, Y or N' };
  const row = BOOLEAN_WORDS.find(([yes, no]) => yes.test(value) || no.test(value));
  if (!row) return fault;
  const [, no, major, minor] = row;
  if (isOlderThan(release, major, minor)) return HAS_BACKPORTS.test(release!) ? 'unknown' : fault;
  // This type cannot be switched off once it is on, and it may be on by default.
  return type === 'bool_enable_only' && no.test(value) ? 'unknown' : 'accepted';
}

function judgeElement({ type, maxLength }: ModuleParameter, value: string, kernel: ParsingKernel): ValueVerdict {
  if (type === null) return 'unknown';
  const integer = INTEGERS.get(type);
  if (integer) return judgeInteger(value, integer[0] || kernel.wordSize * 8, integer[1]);
  if (BOOLEANS.includes(type)) return judgeBoolean(type, value, kernel.release);
  const limit = type === 'charp' ? MAX_CHARP_LENGTH : (maxLength ?? Infinity);
  return byteString(value).length > limit ? { errno: 'ENOSPC', expected: `at most ${limit} bytes` } : 'accepted';
}

export function judgeValue(parameter: ModuleParameter, value: string | undefined, kernel: ParsingKernel): ValueVerdict {
  const { needsValue, maxElements } = parameter;
  if (value === undefined) {
    if (!needsValue) return parameter.type === null ? 'unknown' : 'accepted';
    const whenEmpty = judgeElement(parameter, '', kernel);
    return { errno: 'EINVAL', expected: typeof whenEmpty === 'object' ? whenEmpty.expected : "a value after '='" };
  }
  if (maxElements === undefined) return judgeElement(parameter, value, kernel);

  const elements = value.split(',');
  const verdicts = elements.slice(0, maxElements).map((element) => judgeElement(parameter, element, kernel));
  if (elements.length > maxElements) {
    verdicts.push({ errno: 'EINVAL', expected: `at most ${maxElements} comma-separated values` });
  }
  const fault = verdicts.find((verdict) => typeof verdict === 'object');
  return fault ?? (verdicts.includes('unknown') ? 'unknown' : 'accepted');
}

/** One spelling for all the ways to write a value of this type, such as `1` for `0x01`, or for `on`. */
export function canonicalValue(type: string, value: string): string {
  if (BOOLEANS.includes(type)) {
    const row = BOOLEAN_WORDS.find(([yes, no]) => yes.test(value) || no.test(value));
    return row ? String(Number(row[0].test(value))) : value;
  }
  const read = INTEGERS.has(type) ? readInteger(value) : undefined;
  return read?.rest === '' ? String(read.sign === '-' ? -read.magnitude : read.magnitude) : value;
}
