// Follows a finding's remedy as an administrator would: from its text alone.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeFile } from '../../fixtures/image.js';
import { depmod, type Finding } from '../../src/index.js';
import type { Image } from './image.js';

const read = (file: string) => (existsSync(file) ? readFileSync(file, 'utf8') : '');

function replaceLine(file: string, line: number, replacement: string[]) {
  const lines = read(file).split('\n');
  lines.splice(line - 1, 1, ...replacement);
  writeFile(file, lines.join('\n'));
}

function replaceText(file: string, from: string, to: string) {
  if (!read(file).includes(from)) throw new Error(`${file} does not contain ${from}`);
  writeFile(
    file,
    read(file).replace(from, () => to),
  );
}

/** A step starts with a capital letter, and the lines that it quotes do not. A step that starts with "Or" is skipped. */
export async function applyRemedy(image: Image, { remedy, file, line }: Finding) {
  const commandLine = join(image.root, 'proc/cmdline');
  const steps: [RegExp, (...parts: string[]) => unknown][] = [
    [/^(Or|This also blocks) /, () => {}],
    [/^Remove the line(?: at (\S+):(\d+))?\.$/, (at = file, number = `${line}`) => replaceLine(at, +number, [])],
    [
      /^Change the line(?: at (\S+):(\d+))? to(?: these lines)?:\s(.*)$/s,
      (at = file, number = `${line}`, text) => replaceLine(at, +number, text.split('\n')),
    ],
    [
      /^Add (?:this line|these lines) to (the top of )?(\S+):\s(.*)$/s,
      (top, to, text) => writeFile(to, top ? `${text}\n${read(to)}` : `${read(to).replace(/[^\n]$/, '$&\n')}${text}\n`),
    ],
    [/^On the kernel command line, change (.+) to: (.+)$/, (from, to) => replaceText(commandLine, from, to)],
    [/^Remove (\S+) from \S+ on the kernel command line\.$/, (name) => replaceText(commandLine, name, '')],
    [
      /^Remove the backslash at the end of the line\.$/,
      () => replaceLine(file, line, [read(file).split('\n')[line - 1].replace(/\\$/, '')]),
    ],
    [
      /^Remove the spaces (?:after the backslash|at the start of the line)\.$/,
      () => replaceLine(file, line, [read(file).split('\n')[line - 1].trim()]),
    ],
    [/^Run: depmod (\S+)$/, (release) => depmod({ root: image.root, release, cache: false })],
    [/^Run: ((?:mv|mkdir|install) .*)$/, (command) => execFileSync('sh', ['-c', command])],
  ];
  for (const step of remedy.split(/\n(?=[A-Z])/)) {
    const known = steps.find(([pattern]) => pattern.test(step));
    if (!known) throw new Error(`this is not a step that can be followed exactly: ${step}`);
    await known[1](...known[0].exec(step).slice(1));
  }
}
