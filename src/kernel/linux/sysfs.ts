// The state of a live kernel, or of one captured in an image.
//
//   /proc/modules       name size count holder,holder, Live|Loading|Unloading address
//   /sys/module/NAME/   initstate, refcnt, coresize, holders/, parameters/
import { closeSync, constants, opendirSync, openSync, readSync } from 'node:fs';
import { decodeBytes } from '../../formats/text.js';
import { MIB, readWhole, unlessMissing } from '../../io/files.js';
import type { Root } from '../../io/root.js';
import type { LoadedModule } from '../kernel.js';

const STATES: Readonly<Record<string, LoadedModule['state']>> = { Loading: 'coming', Unloading: 'going' };

/** The kernel gives an attribute whole, in one read of at most a page. */
const attributeBuffer = Buffer.allocUnsafe(4096);

/** An attribute is never a link, so only the way to it needs following within an image. */
const NO_LINK_NO_WAIT = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

/** Undefined if it is missing or unreadable, as when its module has just left. */
export function readAttribute(root: Root, path: string): string | undefined {
  try {
    const slash = path.lastIndexOf('/');
    const fd = openSync(root.locate(root.path(path.slice(0, slash))) + path.slice(slash), NO_LINK_NO_WAIT);
    try {
      return decodeBytes(attributeBuffer, 0, readSync(fd, attributeBuffer, 0, attributeBuffer.length, null)).trimEnd();
    } finally {
      closeSync(fd);
    }
  } catch {
    return undefined;
  }
}

function readNumber(root: Root, path: string): number | undefined {
  const value = parseInt(readAttribute(root, path) ?? '');
  return Number.isNaN(value) ? undefined : value;
}

/** In the kernel's order, which lsmod shows and `readdirSync` would sort. */
function readNames(root: Root, path: string): string[] | undefined {
  try {
    const directory = opendirSync(root.locate(root.path(path)));
    try {
      const names: string[] = [];
      for (let entry; (entry = directory.readSync());) names.push(entry.name);
      return names;
    } finally {
      directory.closeSync();
    }
  } catch {
    return undefined;
  }
}

function readProcModules(root: Root): LoadedModule[] {
  const lines = decodeBytes(readWhole(root.locate(root.path('/proc/modules')), 16 * MIB)).split('\n');
  return lines
    .filter((line) => line.trim() !== '')
    .map((line) => {
      const [name = '', size = '', count = '', holders = '', state = ''] = line.trim().split(/\s+/);
      return {
        name,
        size: Number(size) || 0,
        state: STATES[state] ?? 'live',
        useCount: /^-?\d+$/.test(count) ? Number(count) : null,
        holders: holders.split(',').filter((holder) => holder !== '' && holder !== '-' && !holder.startsWith('[')),
      };
    });
}

/** Prefers what sysfs says, as kmod does, and keeps the rest. */
function withAttributes(root: Root, module: LoadedModule): LoadedModule {
  const directory = `/sys/module/${module.name}`;
  const useCount = readNumber(root, `${directory}/refcnt`) ?? module.useCount;
  // /proc/modules has the holders too, and only their order or a later change needs another look.
  const isSettled = useCount === module.holders.length && useCount <= 1;
  return {
    ...module,
    size: readNumber(root, `${directory}/coresize`) ?? module.size,
    useCount,
    holders: (isSettled ? undefined : readNames(root, `${directory}/holders`)) ?? module.holders,
  };
}

export function listModules(root: Root): LoadedModule[] {
  // An image at rest has no /proc, and nothing loaded.
  const modules = root.isImage ? (unlessMissing(() => readProcModules(root)) ?? []) : readProcModules(root);
  return modules.map((module) => withAttributes(root, module));
}

export function queryModule(root: Root, name: string): LoadedModule | undefined {
  if (name === '' || name.includes('/')) return undefined;
  const state = readAttribute(root, `/sys/module/${name}/initstate`);
  if (state === 'live' || state === 'coming' || state === 'going') {
    return withAttributes(root, { name, size: 0, state, useCount: null, holders: [] });
  }
  // Without initstate it is built in, or only just coming, or there is no sysfs. /proc/modules tells which.
  if (!root.stat(root.path(`/sys/module/${name}`)) && root.stat(root.path('/sys/module'))) return undefined;
  return unlessMissing(() => readProcModules(root))?.find((module) => module.name === name);
}

export function readParameters(root: Root, name: string): Record<string, string> {
  const directory = `/sys/module/${name}/parameters`;
  const values = (readNames(root, directory) ?? []).sort().flatMap((parameter) => {
    const value = readAttribute(root, `${directory}/${parameter}`);
    return value === undefined ? [] : [[parameter, value] as const];
  });
  return Object.fromEntries(values);
}
