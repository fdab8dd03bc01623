// Rules whose outcome depends on the order of a module's imports.
import { expect, test } from 'vitest';
import { bareExport, link } from '../../../src/kernel/rules/linking.js';

const EXPORTS = {
  gpl: { ...bareExport(null), gplOnly: true },
  closed: { ...bareExport('vendor'), proprietary: true },
  spaced: { ...bareExport(null), namespace: 'X' },
};

test.each([
  ['closed', []],
  ['gpl closed', ['proprietary-symbol']],
  ['closed gpl', ['gpl-only']],
  ['unknown spaced', ['namespace', 'unknown-symbol']],
  ['spaced unknown', ['unknown-symbol', 'namespace']],
])('a GPL module that imports %s gets the refusals %j, the last fault first', (names, expected) => {
  const module = {
    fields: [{ name: 'license', value: 'GPL' }],
    imports: names.split(' ').map((name) => ({ name, weak: false })),
  };
  const { refusals } = link(module, 'm', { findExport: (name) => EXPORTS[name] }, false);
  expect(refusals.map(({ rule }) => rule)).toEqual(expected);
});
