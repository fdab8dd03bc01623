import { readdirSync, renameSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { acquireLock, withLock } from '../../src/io/lock.js';
import { scratch } from '../support/run.js';

const FOREIGN_CLAIM = '.x.lock-elsewhere-1-1-a';
afterEach(() => void vi.restoreAllMocks());

/** Each call moves the clock, so that a wait for the lock ends after a few attempts. */
function hurry(stepMs: number) {
  let now = Date.now();
  vi.spyOn(Date, 'now').mockImplementation(() => (now += stepMs));
}

test('a second caller waits for the release, and another name does not', async () => {
  const directory = scratch();
  const events: string[] = [];
  const release = await acquireLock(directory, 'x');
  const second = withLock(directory, 'x', () => events.push('second'));
  await withLock(directory, 'y', () => events.push('other'));
  await sleep(50);
  events.push('release');
  release();
  await second;
  expect([events, readdirSync(directory)]).toEqual([['other', 'release', 'second'], []]);
});

test('work that throws releases the lock', async () => {
  const directory = scratch();
  await expect(withLock(directory, 'x', () => JSON.parse(''))).rejects.toThrow(SyntaxError);
  expect(readdirSync(directory)).toEqual([]);
});

test('a claim is dead if its process id now belongs to another process', async () => {
  const directory = scratch();
  await acquireLock(directory, 'x');
  const [claim] = readdirSync(directory);
  renameSync(join(directory, claim), join(directory, claim.replace(/-\d+(-\w+)$/, '-1$1')));
  hurry(60_000);
  await withLock(directory, 'x', () => {});
  expect(readdirSync(directory)).toEqual([]);
});

test('a claim from another machine is respected while it is new', async () => {
  const directory = scratch();
  const claim = writeFile(join(directory, FOREIGN_CLAIM), '');
  const work = vi.fn();
  const done = withLock(directory, 'x', work);
  await sleep(50);
  expect(work).not.toHaveBeenCalled();
  utimesSync(claim, 1, 1);
  await done;
  expect([work.mock.calls.length, readdirSync(directory)]).toEqual([1, []]);
});

test('the wait for a live holder ends with an error that names its claim', async () => {
  const directory = scratch();
  await acquireLock(directory, 'x');
  const [claim] = readdirSync(directory);
  hurry(60_000);
  await expect(acquireLock(directory, 'x')).rejects.toMatchObject({ errno: 'EBUSY', path: join(directory, claim) });
  expect(readdirSync(directory)).toEqual([claim]);
});
