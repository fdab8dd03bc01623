// Which files get indexed, and in what order.
import type { DepmodConfig } from '../config/depmod.js';
import { expected, KmodError, type ProblemSink, withContext } from '../errors.js';
import { moduleNameOf, withoutCompression } from '../formats/names.js';
import { compareText } from '../formats/text.js';
import { OpenFile } from '../io/files.js';
import type { TreeLocation } from '../tree/location.js';
import { findModuleFiles, type FoundFile } from '../tree/walk.js';

export interface Candidate extends FoundFile {
  name: string;
  /** The path in the indexes: relative to the tree, or absolute if it is outside. */
  listedPath: string;
}

function toCandidate({ root, directory }: TreeLocation, { path, file }: FoundFile): Candidate {
  const listedPath = path.startsWith(`${directory}/`) ? path.slice(directory.length + 1) : root.inside(path);
  return { path, file, name: moduleNameOf(path), listedPath };
}

/** Every module file in the tree and in the external directories. */
export function findCandidates(location: TreeLocation, config: DepmodConfig, report: ProblemSink): Candidate[] {
  const error = (message: string): void => report({ severity: 'error', message });
  const search = (directory: string, required: boolean): FoundFile[] => {
    try {
      const onFault = (path: string, reason: string): void => error(`ignoring ${path}: ${reason}`);
      return findModuleFiles(location.root, directory, { exclude: config.exclude, onFault });
    } catch (caught) {
      const { reason, errno } = expected(caught);
      error(`could not open directory ${directory}: ${reason}`);
      if (required) throw new KmodError('KMOD_IO', `could not search modules: ${reason}`, { errno });
      return [];
    }
  };
  const external = (): FoundFile[] => config.external.flatMap((path) => search(location.root.path(path), false));
  return [...search(location.directory, true), ...external()].map((found) => toCandidate(location, found));
}

/** The files that the caller named, instead of a search. */
export function namedCandidates(location: TreeLocation, paths: readonly string[]): Candidate[] {
  const byName = new Map<string, Candidate>();
  for (const path of paths) {
    if (!path.startsWith('/')) throw new KmodError('KMOD_BAD_ARGUMENT', 'not absolute path.', { path });
    const candidate = toCandidate(location, { path, file: location.root.locate(path) });
    const duplicate = byName.get(candidate.name);
    withContext(`could not create module ${path}`, () => {
      new OpenFile(candidate.file).close();
      if (duplicate && duplicate.path !== path)
        throw new KmodError('KMOD_BAD_ARGUMENT', `${duplicate.path} has the same name`);
    });
    byName.set(candidate.name, candidate);
  }
  return [...byName.values()];
}

/** Lower is preferred: overrides, then the search order, and among external directories their order. */
function rank({ listedPath }: Candidate, config: DepmodConfig): [number, number] {
  const override = config.overrides.lastIndexOf(withoutCompression(listedPath).slice(0, -'.ko'.length));
  if (override >= 0) return [-1, -override];
  const isUnder = (directory: string): boolean => listedPath.startsWith(`${directory}/`);
  const external = config.external.findIndex(isUnder);
  const listed = config.search.findIndex((entry) =>
    entry === 'external' ? external >= 0 : entry !== 'built-in' && isUnder(entry),
  );
  if (listed >= 0) return [listed, external];
  const standard = config.search.indexOf('built-in');
  return [standard >= 0 ? standard : config.search.length, 0];
}

/** One file for each name. Among equals the first by path wins, so that the result does not depend on the disk. */
export function chooseAmongDuplicates(candidates: Candidate[], config: DepmodConfig): Candidate[] {
  const compare = (a: Candidate, b: Candidate): number => {
    const [first, second] = [rank(a, config), rank(b, config)];
    const isOutside = ({ listedPath }: Candidate): number => Number(listedPath.startsWith('/'));
    return first[0] - second[0] || first[1] - second[1] || isOutside(a) - isOutside(b) || compareText(a.path, b.path);
  };
  const winners = new Map<string, Candidate>();
  for (const candidate of candidates) {
    const winner = winners.get(candidate.name);
    if (!winner || compare(candidate, winner) < 0) winners.set(candidate.name, candidate);
  }
  return [...winners.values()];
}

/** In the order of modules.order, and then by path. */
export function sortForOutput(candidates: Candidate[], order: readonly string[]): Candidate[] {
  const positions = new Map<string, number>();
  order.forEach((path, position) => positions.has(path) || positions.set(path, position));
  return candidates
    .map((candidate) => ({
      candidate,
      position: positions.get(withoutCompression(candidate.listedPath)) ?? order.length,
    }))
    .sort((a, b) => a.position - b.position || compareText(a.candidate.listedPath, b.candidate.listedPath))
    .map(({ candidate }) => candidate);
}
