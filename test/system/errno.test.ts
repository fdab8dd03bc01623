import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { errnoName, strerror } from '../../src/errno.js';
import { mustRun, scratch } from '../support/run.js';

const ORACLE = `
#define _GNU_SOURCE
#include <stdio.h>
#include <string.h>
int main(void) {
  for (int number = 1; number < 4096; number++) printf("%s\\t%s\\n", strerrorname_np(number) ?: "", strerror(number));
}`;

test('every number that a system call can return has the name and text that glibc gives it', async () => {
  const oracle = join(scratch(), 'oracle');
  await mustRun(['cc', '-o', oracle, writeFile(`${oracle}.c`, ORACLE)]);
  const answers = (await mustRun([oracle])).trimEnd().split('\n');
  expect(answers).toHaveLength(4095);
  answers.forEach((answer, index) => {
    const [name, text] = answer.split('\t');
    const theirs = name || `E${index + 1}`;
    // Node calls it ENOTSUP, and so do our errors.
    expect(errnoName(index + 1)).toBe(theirs === 'EOPNOTSUPP' ? 'ENOTSUP' : theirs);
    expect([strerror(errnoName(index + 1)), strerror(theirs)]).toEqual([text, text]);
  });
});
