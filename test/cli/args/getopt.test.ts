import { expect, test } from 'vitest';
import { getopt } from '../../../src/cli/args/getopt.js';
import { MODPROBE_OPTIONS } from '../../../src/cli/commands/modprobe/options.js';

function parse(line: string, stopAtOperand = false) {
  const { options, operands } = getopt(MODPROBE_OPTIONS, line.split(' '), stopAtOperand);
  return [...options.map(([key, value]) => (value ? `${key}=${value}` : key)), '|', ...operands].join(' ');
}

test.each([
  ['-nvv a', 'dryRun verbose verbose | a'],
  ['a -q b', 'quiet | a b'],
  ['-nSfoo -C -v', 'dryRun release=foo config=-v |'],
  ['--config=a=b --config c', 'config=a=b config=c |'],
  ['-q -- -v -', 'quiet | -v -'],
  ['--show --show-d --ig', 'dryRun showDepends ignoreCommands |'],
  ['--a --js --show-a', 'all json resolve |'],
  ['-V --nonsense', 'version |'],
])('%s', (line, expected) => expect(parse(line)).toBe(expected));

test('POSIXLY_CORRECT stops at the first operand', () => expect(parse('-q a -v', true)).toBe('quiet | a -v'));

test.each([
  ['-z', "invalid option -- 'z'"],
  ['-nC', "option requires an argument -- 'C'"],
  ['--conf', "option '--config' requires an argument"],
  ['--qui=1', "option '--quiet' doesn't allow an argument"],
  ['--nonsense=1', "unrecognized option '--nonsense=1'"],
  ['--ver', "option '--ver' is ambiguous; possibilities: '--verbose' '--version'"],
])('%s is refused', (line, message) => expect(() => parse(line)).toThrow(message));
