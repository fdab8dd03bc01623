import { expect } from 'vitest';
import { explain } from '../../src/index.js';
import type { Image } from './image.js';

/** The verdict, and each finding on a line, with paths cut short. */
export async function ask(image: Image, name: string, options = {}) {
  const { verdict, errno, findings } = await explain(image.open(), name, { kernel: image.kernel(), ...options });
  const lines = findings.map(
    ({ severity, code, file, line, message, remedy }) => `${severity} ${code} ${file}:${line} ${message} / ${remedy}`,
  );
  return [
    errno ? `${verdict} ${errno}` : verdict,
    ...lines.map((text) => text.replaceAll(image.directory, '@').replaceAll(image.root, '')),
  ];
}

export const like = (...patterns: (string | RegExp)[]) =>
  patterns.map((pattern) => (typeof pattern === 'string' ? pattern : expect.stringMatching(pattern)));
