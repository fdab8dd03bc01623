import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expandCommand } from '../../src/probe/command.js';
import { planInsertion } from '../../src/probe/plan-load.js';
import { outcomeOf } from '../support/property.js';
import { seeded } from '../support/random.js';
import { scratch } from '../support/run.js';

const expand = (command: string, options: string) =>
  expandCommand(
    command.replaceAll('@', () => '$CMDLINE_OPTS'),
    'x',
    options,
  );

function run(shell: string, command: string, options: string, cwd = scratch()) {
  const { text, environment } = expand(command, options);
  const env = { PATH: process.env.PATH, ...environment };
  return spawnSync(shell, ['-c', text], { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] }).stdout;
}

test.each([
  ...["sh -e -c 'echo @'", 'bash --norc -c "echo @"', 'eval echo @', "e''val echo @", '$SHELL -c "echo @"'],
  ...[
    'env sh -c "@"',
    'env -S "echo @"',
    'env @',
    'sudo -s echo @',
    'su -c "echo @"',
    'ssh host echo @',
    'my-script @',
  ],
  ...['echo @ | sh', '{ echo @; } | cat | sh', 'echo @ | xargs sh -c', 'echo @ >f; sh f', '(echo @) >f; sh f'],
  ...['exec >f; echo @; sh f', 'modprobe x @ 2>&1 | sh', 'sh <<E\necho @\nE', 'sh <<<"@"', 'echo @ > >(sh)'],
  ...['$(echo @)', 'echo `echo @`', 'echo $((@))', '((echo @))', 'echo ${a:-@}', 'A="@"; sh -c "$A"', 'A=@ echo'],
  ...['@', 'true; @', '"@"/echo', 'echo >@', 'for a in @; do $a; done', 'trap "echo @" EXIT', 'echo \\@', 'echo $@'],
  ...['echo() { eval "$1"; }; echo @', '. ./f; echo @', 'echo @; sh -c "$_"', 'printf @', 'printf -v @', '[ @ ]'],
  ...['printf %d @', 'echo "@', "echo $'\\'' @", 'echo @; sh -c "@"', 'exit @'],
])('%j refuses shell syntax, and takes ordinary values', async (command) => {
  expect(await outcomeOf(() => expand(command, 'a=;pwd'))).toBe('KMOD_REFUSED');
  expect(expand(command, 'a="b c" d=/e,1').text).toBe(command.replaceAll('@', 'a="b c" d=/e,1'));
});

test.each([
  'modprobe -i nvidia-current @',
  'modprobe nvidia ; exec /sbin/modprobe -i nvidia-current-drm @ 2>/dev/null',
  '/sbin/modprobe --ignore-install snd @ && { /sbin/modprobe --quiet snd-seq ; : ; }',
  'sh -c setup; if grep -q a /proc/cmdline; then insmod /lib/modules/$(uname -r)/x.ko @; fi',
  'kmod modprobe -i x @ 2>&1 | logger',
  'echo @ >>/var/log/x',
])('%j takes a value with a semicolon', (command) => {
  expect(expand(command, 'R="a=1;b=2"')).toEqual({
    text: command.replace('@', '"${KMOD_OPTION_1}"'),
    environment: { MODPROBE_MODULE: 'x', KMOD_OPTION_1: 'R=a=1;b=2' },
  });
});

test('a command without the placeholder takes any parameter', () => {
  expect(expand('sh -c true', 'a=;pwd').text).toBe('sh -c true');
});

test.each(['/bin/sh', 'bash'])('in %s, a parameter that is not refused runs nothing', async (shell) => {
  const { pick, below } = seeded(7);
  const uses = ['echo @', 'echo "@"', "echo '@'", `printf '%s\\n' a"b"@'c'`, 'echo "\'" @', 'echo \\" @', '@', 'A="@"'];
  const forms = ['%; %', '% && %', '{ %; }', '( % )', 'if %; then %; fi', '% | cat', '% | sh', 'eval "%"'];
  forms.push("sh -ec '%'", '$( % )', '{ %; } >f; sh f', '% >f', 'env %', 'for i in 1; do %; done');
  const make = (depth: number): string =>
    depth === 0 ? pick(uses) : pick(forms).replace(/%/g, () => make(below(depth)));
  const values = ['a=;>ran', 'a=$(>ran)', 'a=`>ran`', "a=';>ran;'", 'a=";>ran;"', `a='" b=$(>ran)`, 'a=\\ ";>ran"'];
  const outcomes = [];
  for (let count = 0; count < 400; count++) {
    const [command, value, directory] = [make(below(3)), pick(values), scratch()];
    outcomes.push(await outcomeOf(() => expect(run(shell, command, value, directory)).toBeTypeOf('string')));
    expect(readdirSync(directory).join(), `${command} with ${value}`).not.toContain('ran');
  }
  expect(outcomes.filter((outcome) => outcome === 'ok').length).toBeGreaterThan(100);
});

test('the value arrives whole, whichever quotes come before it', () => {
  expect(run('/bin/sh', `printf '<%s>' "'" \\" @ "[@]" '[@]'`, 'a="1;  *"')).toBe(
    `<'><"><a=1;  *><[a=1;  *]><[a=1;  *]>`,
  );
});

test('insmod quotes a value with spaces as modprobe does', () => {
  expect(planInsertion('/x.ko', ['key=a b', 'c=1']).steps[0].options).toBe('key="a b" c=1');
});
