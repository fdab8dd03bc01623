import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeImage } from '../../../fixtures/image.js';
import { buildModule, RELEASE } from '../../../fixtures/module.js';
import { explain, openTree } from '../../../src/index.js';
import { makeImage } from '../../support/image.js';
import { ask, like } from '../../support/explain.js';

describe('not found', () => {
  test('a typo', async () =>
    expect(await ask(await makeImage(), 'birdge')).toEqual(like('fails', /^error not-found .*Did you mean bridge\?/)));

  test('a file that is not indexed', async () => {
    const image = await makeImage();
    image.write(`lib/modules/${RELEASE}/extra/new-one.ko`, buildModule('new_one'));
    expect(await ask(image, 'new-one')).toEqual(
      like('fails', /^error not-indexed @\/extra\/new-one.ko.*Run: depmod 6.12.0-demo/),
    );
  });

  test('present only for another kernel', async () => {
    const image = await makeImage();
    writeImage(image.root, { release: '5.0', modules: { 'old.ko': {} } });
    expect(await ask(image, 'old')).toEqual(
      like('fails', /^error other-kernel .*installed for 5.0, but not for 6.12.0-demo/),
    );
  });

  test('no tree for the kernel', async () => {
    const { findings } = await explain(openTree({ root: (await makeImage()).root, release: '7.0' }), 'dummy');
    expect(findings).toMatchObject([{ code: 'no-tree', remedy: expect.stringContaining('installed for 6.12.0-demo') }]);
  });

  test('a file that has gone', async () => {
    const image = await makeImage();
    rmSync(join(image.directory, 'kernel/net/dummy.ko'));
    expect(await ask(image, 'dummy')).toEqual(
      like('fails', /^error file-unreadable @\/kernel\/net\/dummy.ko.*No such file/),
    );
  });
});
