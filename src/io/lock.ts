// A lock between processes that needs no addon, and that a crashed process does not keep.
//
// A process creates a claim file with a unique name, then lists the directory. If there is no other claim, it has the
// lock. Otherwise it deletes its claim and tries again. No name is used twice, so deleting a dead claim cannot race.
import { readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { errnoOf, KmodError, withFile } from '../errors.js';
import { tryStat } from './files.js';

const UNKNOWN = '0';
/** A claim from another machine or container counts as dead at this age, because its process cannot be checked. */
const FOREIGN_CLAIM_LIFETIME_MS = 30_000;
const GIVE_UP_AFTER_MS = 120_000;

/** Undefined once the process has ended, or where there is no /proc. */
function startTime(pid: number | string): string | undefined {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? undefined : fields[19];
  } catch {
    return undefined;
  }
}

/** Identifies the boot and the PID namespace in which our process ids are valid. */
function processSpace(): string {
  try {
    if (readlinkSync('/proc/self') !== String(process.pid)) return UNKNOWN;
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8);
    return boot + readlinkSync('/proc/self/ns/pid').replace(/\D/g, '');
  } catch {
    return UNKNOWN;
  }
}

function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errnoOf(error) === 'EPERM';
  }
}

function isLive(path: string, owner: string, ourSpace: string): boolean {
  const [space, pid = '', started] = owner.split('-');
  if (space === ourSpace && space !== UNKNOWN) {
    const now = startTime(pid);
    // /proc may hide other users' processes.
    return now === undefined ? !tryStat(`/proc/${pid}`) && processExists(Number(pid)) : now === started;
  }
  if (space === ourSpace && !processExists(Number(pid))) return false;
  return Math.abs(Date.now() - (tryStat(path)?.mtimeMs ?? 0)) < FOREIGN_CLAIM_LIFETIME_MS;
}

/** Waits for the lock of this name in this directory, and returns the function that releases it. */
export async function acquireLock(directory: string, name: string): Promise<() => void> {
  const prefix = `.${name}.lock-`;
  const space = processSpace();
  const owner = [space, process.pid, startTime('self') ?? UNKNOWN].join('-');

  const findRival = (ours: string): string | undefined =>
    readdirSync(directory).find((entry) => {
      if (!entry.startsWith(prefix) || entry === ours) return false;
      if (isLive(`${directory}/${entry}`, entry.slice(prefix.length), space)) return true;
      rmSync(`${directory}/${entry}`, { force: true });
      return false;
    });

  for (let attempt = 1, start = Date.now(); ; attempt++) {
    const claim = `${prefix}${owner}-${Math.random().toString(36).slice(2)}`;
    const release = (): void => rmSync(`${directory}/${claim}`, { force: true });
    let rival: string | undefined;
    withFile(directory, () => writeFileSync(`${directory}/${claim}`, '', { flag: 'wx' }));
    try {
      rival = withFile(directory, () => findRival(claim));
    } catch (error) {
      release();
      throw error;
    }
    if (rival === undefined) return release;
    release();
    if (Date.now() - start > GIVE_UP_AFTER_MS) {
      throw new KmodError('KMOD_IO', 'another process has held this lock for too long', {
        path: `${directory}/${rival}`,
        errno: 'EBUSY',
      });
    }
    await new Promise((resume) => setTimeout(resume, Math.random() * Math.min(200, attempt * 10)));
  }
}

/** Runs `work` with the lock held. */
export async function withLock<T>(directory: string, name: string, work: () => T): Promise<T> {
  const release = await acquireLock(directory, name);
  try {
    return work();
  } finally {
    release();
  }
}
