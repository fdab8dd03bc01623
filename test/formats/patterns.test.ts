// test/system/libc.test.ts compares both with the C library itself.
import { expect, test } from 'vitest';
import { matchesGlob } from '../../src/formats/glob.js';
import { searchesRegex } from '../../src/formats/regex.js';
import { fc, textOf } from '../support/property.js';

test.each([
  ['a*c', 'a/.c', true],
  ['a?c', 'ac', false],
  ['[a-c]x', 'bx', true],
  ['[!a-c]', 'b', false],
  ['[^a-c]', 'd', true],
  ['[]]', ']', true],
  ['[a-]', '-', true],
  ['[[:digit:]x]', '7', true],
  ['[[:nope:]]', 'n', false],
  ['[\\]]', ']', true],
  ['a[', 'a[', true],
  ['\\*', '*', true],
  ['\\*', 'a', false],
  ['a\\', 'a\\', false],
  ['??', 'é', true],
  ['*ab*ba', 'aba', false],
])('the glob %s on %s: %s', (pattern, text, expected) => expect(matchesGlob(pattern, text)).toBe(expected));

test('a glob agrees with the regular expression that means the same', () => {
  const parts = { a: 'a', b: 'b', '*': '.*', '?': '.', '[ab]': '[ab]', '[!a]': '[^a]', '\\?': '\\?' };
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...Object.keys(parts)), { maxLength: 7 }),
      textOf([...'abc?'], 8),
      (pattern, text) => {
        expect(matchesGlob(pattern.join(''), text)).toBe(
          new RegExp(`^${pattern.map((part) => parts[part]).join('')}$`).test(text),
        );
      },
    ),
    { numRuns: 5000 },
  );
});

test('patterns that make a backtracking matcher run for ever come to an end', () => {
  expect(matchesGlob(`${'*a'.repeat(2000)}*b*`, 'a'.repeat(50_000))).toBe(false);
  expect(matchesGlob(`*${'a?'.repeat(500)}b*`, 'a'.repeat(50_000))).toBe(false);
  expect(matchesGlob('['.repeat(100_000), '['.repeat(100_000))).toBe(true);
  expect(searchesRegex('^((a*)*)*(a{1,30000}){1,30000}b', 'a'.repeat(64))).toBe(false);
});

test.each([
  ['6.12', true],
  ['^12', false],
  ['^6\\.[0-9]+\\.[[:digit:]]-(amd64|arm64)$', true],
  ['[\\d]', true],
  ['\\d', true],
  ['x{0}6{1,2}\\.', true],
  ['\\<amd', true],
  ['(?:6)', 'nothing before'],
  ['(6', "unclosed '('"],
  ['[6', "unclosed '['"],
  ['6{2,1}', 'a bad {m,n}'],
  ['[9-0]', 'class or range'],
])('the regular expression %s: %s', (pattern, expected) => {
  const search = () => searchesRegex(pattern, '6.12.0-amd64');
  if (typeof expected === 'string') expect(search).toThrow(expected);
  else expect(search()).toBe(expected);
});
