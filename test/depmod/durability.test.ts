import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { buildModule, RELEASE } from '../../fixtures/module.js';
import { failed, type Image, makeImage, ok, withDemo } from '../support/image.js';
import { KMOD, run, scratch } from '../support/run.js';

function snapshot({ directory }: Image) {
  const files = readdirSync(directory, { withFileTypes: true }).filter((entry) => entry.isFile());
  return Object.fromEntries(files.map(({ name }) => [name, readFileSync(join(directory, name), 'latin1')]));
}

/** An indexed image with a new module that changes most indexes, and makes the two of aliases large. */
async function outdatedImage() {
  const image = await makeImage(withDemo());
  const alias = Array.from({ length: 500 }, (_, at) => `device${at}`);
  writeFile(
    join(image.directory, 'new.ko'),
    buildModule('new', { exports: ['fresh'], fields: { alias, softdep: 'pre: a' } }),
  );
  return image;
}

/** Settings that make depmod stop dead at the given call of a function of node:fs. */
function dyingAt(name: string, call: number, signal = 'SIGKILL') {
  const code = `const fs = require('node:fs'), real = fs.${name}; let calls = 0;
    fs.${name} = (...args) => { if (++calls === ${call}) { fs.writeSync(1, 'there'); process.kill(process.pid, '${signal}'); } return real(...args); };`;
  return { NODE_OPTIONS: `--require ${writeFile(join(scratch(), 'die.cjs'), code)}` };
}

function fsyncFailingWith(code: string) {
  const script = `require('node:fs').fsyncSync = () => {
    throw Object.assign(new Error(), { code: '${code}', errno: -require('node:os').constants.errno.${code}, syscall: 'fsync' }); };`;
  return { NODE_OPTIONS: `--require ${writeFile(join(scratch(), 'fail.cjs'), script)}` };
}

test.each(['EINVAL', 'ENOTSUP', 'ENOSYS'])('where fsync answers %s, the indexes are still written', async (code) => {
  const image = await outdatedImage();
  expect(await image.run('depmod', { env: fsyncFailingWith(code) })).toEqual(ok());
  expect(snapshot(image)['modules.dep']).toContain('new.ko');
});

test('an fsync that reports lost data leaves every old index', async () => {
  const image = await outdatedImage();
  const before = snapshot(image);
  expect(await image.run('depmod', { env: fsyncFailingWith('EIO') })).toEqual(
    failed('depmod: FATAL: @/modules.dep.bin: Input/output error\n'),
  );
  expect(snapshot(image)).toEqual(before);
});

test('modules.dep is replaced last, so that -A cannot take a killed run for a finished one', async () => {
  const image = await outdatedImage();
  const before = snapshot(image);
  await image.run('depmod', { env: dyingAt('renameSync', 11) });
  const killed = snapshot(image);
  expect(Object.keys(killed).filter((name) => name.endsWith('.tmp'))).toEqual(['.modules.dep.tmp']);
  expect(killed['modules.dep']).toBe(before['modules.dep']);
});

test('a write that fails leaves every old index, and no litter', async () => {
  const image = await outdatedImage();
  const before = snapshot(image);
  // A limit on file size fails a write halfway, as a full disk does.
  const result = await run(['sh', '-c', 'trap "" XFSZ; ulimit -f 8; exec "$@"', 'sh', ...KMOD, 'depmod'], {
    env: image.env,
  });
  expect(result).toMatchObject({
    status: 1,
    stderr: `depmod: FATAL: ${image.directory}/modules.alias.bin: File too large\n`,
  });
  expect(snapshot(image)).toEqual(before);
});

test('an index that cannot be replaced stops the run before any is', async () => {
  const image = await outdatedImage();
  rmSync(join(image.directory, 'modules.softdep'));
  mkdirSync(join(image.directory, 'modules.softdep'));
  const before = snapshot(image);
  expect((await image.run('depmod')).stderr).toBe('depmod: FATAL: @/modules.softdep: Is a directory\n');
  expect(snapshot(image)).toEqual(before);
});

test.each([
  ['fsyncSync', 1, 'old'],
  ['fsyncSync', 11, 'old'],
  ['renameSync', 1, 'old'],
  ['renameSync', 6, 'mixed'],
])('killed at %s number %i, every index is whole, and the next run clears up', async (name, call, expected) => {
  const image = await outdatedImage();
  const before = snapshot(image);
  expect((await image.run('depmod', { env: dyingAt(name, call) })).status).toBeNull();
  const killed = snapshot(image);
  expect(Object.keys(killed).length).toBeGreaterThan(Object.keys(before).length);

  expect(await image.run('depmod -A')).toEqual(ok());
  const after = snapshot(image);
  expect(Object.keys(after)).toEqual(Object.keys(before));
  expect(after['modules.dep']).toContain('new.ko');
  for (const file of Object.keys(before)) expect([before[file], after[file]]).toContain(killed[file]);
  expect(Object.keys(before).every((file) => killed[file] === before[file])).toBe(expected === 'old');
});

test('a run that starts while another is renaming leaves one complete set', async () => {
  const image = await outdatedImage();
  const other = ['depmod', RELEASE, join(image.directory, 'kernel/net/dummy.ko')];
  await image.run(other);
  const expected = snapshot(image);

  const env = { ...image.env, KMOD_CACHE: 'off', ...dyingAt('renameSync', 5, 'SIGSTOP') };
  const first = spawn(KMOD[0], [KMOD[1], 'depmod'], { env });
  await once(first.stdout, 'data');
  const second = image.run(other);
  // Without the lock, the second would finish in this time and the first would then overwrite half of its work.
  await Promise.race([second, new Promise((resume) => setTimeout(resume, 1500))]);
  first.kill('SIGCONT');
  expect(await Promise.all([once(first, 'exit'), second])).toEqual([[0, null], ok()]);
  expect(snapshot(image)).toEqual(expected);
});
