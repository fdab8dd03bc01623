import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { Root } from '../../src/io/root.js';
import { findModuleFiles } from '../../src/tree/walk.js';
import { scratch } from '../support/run.js';

test('links that double the paths at each level do not double the work', () => {
  const base = scratch();
  writeFile(join(base, '10/m.ko'), '');
  for (let level = 0; level < 10; level++) {
    mkdirSync(join(base, String(level)));
    for (const name of ['a', 'b']) symlinkSync(`../${level + 1}`, join(base, String(level), name));
  }
  expect(findModuleFiles(new Root(), join(base, '0')).map(({ file }) => file)).toEqual(
    Array(16).fill(join(base, '10/m.ko')),
  );
});
