import { expect, test } from 'vitest';
import { normalizeAlias } from '../../src/formats/names.js';
import { parseAssignments } from '../../src/formats/parameters.js';
import { decodeBytes, encodeText } from '../../src/formats/text.js';
import { fc } from '../support/property.js';

test('any bytes survive a trip through a string', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 3 }),
    fc.constantFrom('é', '\ufffd', '💀', '\u{10080}').map((text) => Buffer.from(text)),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      expect(encodeText(decodeBytes(Buffer.concat(pieces)))).toEqual(Buffer.concat(pieces));
    }),
  );
});

test.each([
  ['a-b[c-d]-e', 'a_b[c-d]_e'],
  ['a[', undefined],
  ['a]', undefined],
])('the alias %s is %s', (alias, normal) => expect(normalizeAlias(alias)).toBe(normal));

test('parameters are split as the kernel splits them', () => {
  expect(parseAssignments(' a-b=c-d  flag s="x y" "t=u v" e= -- after')).toEqual([
    { name: 'a_b', value: 'c-d' },
    { name: 'flag', value: undefined },
    { name: 's', value: 'x y' },
    { name: 't', value: 'u v' },
    { name: 'e', value: '' },
  ]);
});
