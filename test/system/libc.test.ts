// Our globs, regular expressions and option parsing against the C library's, on seeded random input.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { MODPROBE_OPTIONS } from '../../src/cli/commands/modprobe/options.js';
import { getopt } from '../../src/cli/args/getopt.js';
import { matchesGlob } from '../../src/formats/glob.js';
import { searchesRegex } from '../../src/formats/regex.js';
import { seeded } from '../support/random.js';
import { reference } from '../support/reference.js';
import { mustRun, scratch } from '../support/run.js';

const ORACLE = `
#include <fnmatch.h>
#include <regex.h>
#include <stdio.h>
int main(int count, char **words) {
  for (int at = 2; at < count; at += 2) {
    regex_t compiled;
    if (words[1][0] == 'g') puts(fnmatch(words[at], words[at + 1], 0) ? "false" : "true");
    else if (regcomp(&compiled, words[at], REG_EXTENDED | REG_NOSUB)) puts("error");
    else puts(regexec(&compiled, words[at + 1], 0, NULL, 0) ? "false" : "true");
  }
}`;

const oracle = join(scratch(), 'oracle');
beforeAll(() => mustRun(['cc', '-o', oracle, writeFile(`${oracle}.c`, ORACLE)]));

function regexAnswer(pattern: string, text: string) {
  try {
    return searchesRegex(pattern, text);
  } catch (error) {
    if (error.code !== 'KMOD_BAD_ARGUMENT') throw error;
    return 'error';
  }
}

test.each([
  ['glob', matchesGlob, 'a a b - * * ? [ [ ] ] ! ^ \\ [:digit:] [a-c] [!a] [[=a=]] [[.-.]] é', 'a b c - 1 [ ] ! \\ é'],
  ['regex', regexAnswer, 'a a b . * + ? | ( ) ^ $ [ ] - {2} {1,} {,1} { [^a] [[:digit:]] \\. \\w \\b', 'a a b . 1 - ]'],
])('%s', async (kind, ours, patternParts, textParts) => {
  const { some, pick } = seeded(1);
  const joined = (parts: string, most: number) => some(0, most, () => pick(parts.split(' '))).join('');
  // glibc departs from POSIX where an unclosed bracket ends in a dash.
  const cases = some(40_000, 40_000, () => [joined(patternParts, 5), joined(textParts, 3)]).filter(
    ([pattern]) => !/\[.*-$/.test(pattern),
  );
  const answers = (await mustRun([oracle, kind, ...cases.flat()])).split('\n');
  expect(answers.filter((answer) => answer === 'true').length).toBeGreaterThan(1000);
  const differing = cases
    .map((pair, at) => [...pair, answers[at]])
    .filter(([pattern, text, answer]) => String(ours(pattern, text)) !== answer);
  expect(differing.slice(0, 20)).toEqual([]);
});

test("every abbreviation of the reference's options is taken or refused as it does", async () => {
  const names = Object.values(MODPROBE_OPTIONS).flatMap(({ long }) => long);
  const prefixes = new Set(names.flatMap((name) => [...name].map((_, at) => name.slice(0, at + 1))));
  for (const prefix of prefixes) {
    // The last word is no option, so whatever comes before it, the reference stops without doing anything.
    const args = [`--${prefix}=1`, '-Z'];
    const { stderr } = await reference(['modprobe', ...args]);
    expect(() => getopt(MODPROBE_OPTIONS, args)).toThrow(/^modprobe: (.+)\n$/.exec(stderr)[1]);
  }
});
