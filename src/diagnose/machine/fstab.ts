// File systems in /etc/fstab that could not be mounted at the next boot.
import { readBootList } from '../../config/modules-load.js';
import { withUnderscores } from '../../formats/names.js';
import { type Mount, readFstab, readMounts } from '../../machine/mounts.js';
import { resolve } from '../../probe/resolve.js';
import { error, type Finding, warning } from '../finding.js';
import { releasesThatHave, whyNotFound } from '../findings/not-found.js';
import { listOf, placeOf } from '../wording.js';
import type { Machine } from './machine.js';
import { modulesFor, Obstacles, removeObstacle } from './obstacles.js';

const STOPS_BOOT = 'The boot may stop in emergency mode.';

function isOptional({ options }: Mount): boolean {
  return options.includes('noauto') || options.includes('nofail');
}

/** The kernel loads a file system by the alias `fs-TYPE`, so a blacklist stops it too. */
function blocked({ tree }: Machine, obstacles: Obstacles, entry: Mount): Finding[] {
  const { directory, types } = entry;
  const matchesByType = types.map((type) => modulesFor(tree, `fs-${type}`));
  const matches = matchesByType.flat();
  // mount tries each type, and one that needs no module may be the right one.
  const obstacle = matchesByType.every(({ length }) => length > 0) ? obstacles.toAll(matches) : undefined;
  if (!obstacle) return [];
  const module = matches[0]!.path === null ? types[0]! : matches[0]!.name;

  // The initramfs mounts the root by its own rules, and a boot list may load a blacklisted module by name.
  const hasOtherWay =
    directory === '/' ||
    (obstacle.kind === 'blacklisted' &&
      readBootList(tree.root).entries.some(({ name }) => withUnderscores(name) === module));
  const stopsBoot = !isOptional(entry) && !hasOtherWay;
  const message = [
    `${directory} ${hasOtherWay ? 'may fail to mount' : 'cannot be mounted'} after a reboot, because ${module} is ${obstacle.kind} by '${obstacle.text}' (${placeOf(obstacle.at)})`,
    ...(stopsBoot ? [STOPS_BOOT] : []),
  ].join('\n');
  const remedy = removeObstacle(tree, obstacle);
  return [(stopsBoot ? error : warning)('fstab-blocked', message, { module, at: entry, remedy })];
}

/** Many types need no module, or are served by a program. So only another kernel's module shows that one is missing. */
function missing({ tree, system }: Machine, entry: Mount): Finding[] {
  const [type = '', ...alternatives] = entry.types;
  const isProvided = [`fs-${type}`, type].some((name) => resolve(tree, name).length > 0);
  const hasHelper = ['/sbin', '/usr/sbin', '/usr/bin'].some((directory) => system.stat(`${directory}/mount.${type}`));
  // Without this list, a built-in file system would look missing.
  const listsBuiltins = tree.root.stat(`${tree.directory}/modules.builtin.modinfo`) !== undefined;
  if (alternatives.length > 0 || isProvided || hasHelper || !listsBuiltins) return [];
  const others = releasesThatHave(tree, `fs-${type}`);
  if (others.length === 0) return [];
  const message = [
    `${entry.directory} cannot be mounted under ${tree.release}, which has no module for ${type}, although ${listOf(others)} can mount it`,
    ...(isOptional(entry) ? [] : [STOPS_BOOT]),
  ].join('\n');
  const remedy = whyNotFound(tree, type).remedy ?? undefined;
  return [(isOptional(entry) ? warning : error)('fstab-missing', message, { module: type, at: entry, remedy })];
}

export function fstabFindings(machine: Machine): Finding[] {
  const { tree, system, isVisible } = machine;
  const obstacles = new Obstacles(tree);
  // A type that is mounted works under the running kernel, and is compared with the next kernel elsewhere.
  const mounted = new Set((isVisible ? readMounts(system) : []).map(({ types }) => types[0]));
  return readFstab(system).flatMap((entry) => [
    ...blocked(machine, obstacles, entry),
    ...(mounted.has(entry.types[0]) ? [] : missing(machine, entry)),
  ]);
}
