import { expect, test } from 'vitest';
import { inFile } from '../src/errors.js';

test('an error of a file system that Node has no name for is reported like any other', () => {
  const error = Object.assign(new Error(), { code: 'Unknown system error -117', errno: -117, syscall: 'read' });
  expect(inFile('/a', error)).toMatchObject({
    code: 'KMOD_IO',
    errno: 'EUCLEAN',
    message: '/a: Structure needs cleaning',
  });
});

test('a bug is not mistaken for a problem with the file', () => {
  expect(() => inFile('/a', new TypeError('bug'))).toThrow(TypeError);
});
