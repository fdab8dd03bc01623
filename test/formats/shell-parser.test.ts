import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { parseShell } from '../../src/formats/shell-parser.js';
import { commandsOf, literalOf } from '../../src/formats/shell-syntax.js';
import { fc, textOf } from '../support/property.js';
import { seeded } from '../support/random.js';

const simpleCommands = (text: string) =>
  commandsOf(parseShell(text)).flatMap((command) => (command.kind === 'simple' ? [command.words.map(literalOf)] : []));

test.each([
  ['a b;c&&d||e|f&g', [['a', 'b'], ['c'], ['d'], ['e'], ['f'], ['g']]],
  [`a 'b; c' "d \\" \\e" f\\ g '' h#i # j`, [['a', 'b; c', 'd " \\e', 'f g', '', 'h#i']]],
  ['A=1 2>/dev/null a B=2 >&2 if }', [['a', 'B=2', 'if', '}']]],
  ['a && { b; :; } || (c)', [['a'], ['b'], [':'], ['c']]],
  ['if ! a; then b; elif c; then d; else e; fi', [['a'], ['b'], ['c'], ['d'], ['e']]],
  ['for x in do 2; do a; done; until b; do c; done', [['a'], ['b'], ['c']]],
  ['case x in (a|b) c;; *) d; esac; f() { g; }', [['c'], ['d'], ['g']]],
  ['a $(b; case x in x) c;; esac) `d;e` $((1+(2))) ${f:-;} "$g" *', [['a', ...Array(6).fill(undefined)]]],
  ['a <<E <<-"F"\nb; $(c)\nE\n\t$(\n\tF\nd', [['a'], ['d']]],
])('%j has the commands %j', (text, commands) => {
  expect(simpleCommands(text)).toEqual(commands);
});

test.each([
  ...["a 'b", 'a "b', 'a `b', 'a $(b', 'a ${b', '{ a }', 'a &&', 'a |', 'if a; then b', 'a >'].map((text) => [
    text,
    true,
  ]),
  ...['; a', 'a;;', 'a )', 'fi', '{ }', 'a <<<b', 'a <(b)', "a $'b'", '((a))', 'a $[1]'].map((text) => [text, false]),
  ['( '.repeat(10_000), false],
  ['"$('.repeat(10_000), false],
])('fault %# is found', (text, isIncomplete) => {
  expect(parseShell(text)).toMatchObject({ isIncomplete });
});

test('any text gives a script or a fault', () => {
  const pieces = [
    ...' \n\'"`\\$(){};&|<>#=!a1',
    ...'if then fi for in do done case esac'.split(' ').map((w) => `${w} `),
  ];
  fc.assert(
    fc.property(textOf(pieces, 14), (text) => {
      const result = parseShell(text);
      return Array.isArray(result) || typeof result.isIncomplete === 'boolean';
    }),
    { numRuns: 5000 },
  );
});

test('words are split and unquoted as /bin/sh does it', () => {
  const texts = fc
    .sample(textOf([...' \'"\\#=ab', '\\;', "';'", '"|"'], 10), 1500)
    .map((text) => `printf '<%s>' . ${text} `)
    .filter((text) => parseShell(text).length === 1 && parseShell(text)[0].commands.length === 1);
  expect(texts.length).toBeGreaterThan(300);
  const { stdout } = spawnSync('/bin/sh', { input: texts.join('\necho\n'), encoding: 'utf8' });
  expect(stdout.split('\n')).toEqual(texts.map((text) => `<${simpleCommands(text)[0].slice(2).join('><')}>`));
});

test('/bin/sh accepts and rejects the same commands', () => {
  const { pick, chance, below } = seeded(12);
  const forms = ['@ ; @', '@ && @', '@ || @', ': | { @ ; }', '( @ )', '{ @ ; } > f', ': $( @ )', '@ & :'];
  forms.push(
    'if @ ; then @ ; else @ ; fi',
    'while @ ; do @ ; done',
    'for x in a ; do @ ; done',
    'case a in a ) @ ;; esac',
  );
  const make = (depth: number): string => (depth === 0 ? ': a' : pick(forms).replace(/@/g, () => make(below(depth))));
  const texts = Array.from({ length: 400 }, () => {
    const tokens = make(3).split(' ');
    if (chance(0.7)) tokens.splice(below(tokens.length), 1);
    return tokens.join(' ');
  });
  // With -n the shell only parses.
  const loop = 'for text; do /bin/sh -n -c "$text" 2>/dev/null && echo true || echo false; done';
  const answers = spawnSync('/bin/sh', ['-c', loop, 'sh', ...texts], { encoding: 'utf8' }).stdout.split('\n');
  expect(new Set(answers)).toEqual(new Set(['true', 'false', '']));
  expect(texts.filter((text, at) => String(Array.isArray(parseShell(text))) !== answers[at])).toEqual([]);
});
