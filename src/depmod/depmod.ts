import { readDepmodConfig } from '../config/depmod.js';
import { KmodError, type Problem, type ProblemSink, strerror, withContext } from '../errors.js';
import { encodeText } from '../formats/text.js';
import { makeDirectories } from '../io/directories.js';
import { absolutePath, tryStat } from '../io/files.js';
import { withLock } from '../io/lock.js';
import { Threads } from '../io/parallel.js';
import { replaceFiles } from '../io/replace.js';
import { estimateReadMs, PER_FILE_MS } from '../module/reader.js';
import { locateTree, type LocationOptions, type TreeLocation } from '../tree/location.js';
import {
  type AliasIndex,
  aliasIndex,
  type AliasLists,
  builtinIndexes,
  dependencyIndex,
  symbolIndex,
} from './binary-indexes.js';
import { openCacheDirectory, pruneAfterAdding } from './cache.js';
import { type Candidate, chooseAmongDuplicates, findCandidates, namedCandidates, sortForOutput } from './choose.js';
import { readKernelSymbols, readTreeFile, readTreeList, reportConfigProblems } from './inputs.js';
import { linkModules, type Links, type ScannedModule } from './link.js';
import { findCycles, rankModules } from './order.js';
import { EMPTY_SCAN, scanTask } from './scan.js';
import { type Listing, makeListing, textIndexes } from './text-indexes.js';

export interface DepmodOptions extends LocationOptions {
  /** The indexes go under this root instead of into the tree. */
  outputDirectory?: string;
  /** Files and directories to read instead of the standard depmod.d directories. */
  configPaths?: string[];
  /** Absolute paths to index, instead of every module in the tree. */
  files?: string[];
  /** Does nothing unless a module is newer than modules.dep. */
  quick?: boolean;
  /** Writes nothing, and returns the text indexes in the result. */
  dryRun?: boolean;
  /** Warns about symbols that nothing exports. It needs `systemMap` or `symvers`, and with `symvers` checks CRCs too. */
  reportUnknownSymbols?: boolean;
  systemMap?: string;
  symvers?: string;
  /** The character that this architecture puts before every symbol. */
  symbolPrefix?: string;
  warnOfDuplicates?: boolean;
  /** The scan cache's directory, or false for none. By default it is the user's. */
  cache?: string | false;
  /** Called with 0 to 1 as modules are read. */
  onProgress?: (fraction: number) => void;
  /** Called for each problem when it is found, even if the run then fails. */
  onProblem?: (problem: Problem) => void;
  /** Called with two paths, and the first symbol that makes one need the other. */
  onDependency?: (user: string, symbol: string, provider: string) => void;
}

export interface DepmodResult {
  /** Where the indexes are. */
  directory: string;
  /** How many modules were indexed. */
  modules: number;
  /** The names of the files written: none in a dry run, or when `quick` found nothing to do. */
  written: string[];
  /** In a dry run, the text indexes by file name. */
  text: Record<string, string>;
  problems: Problem[];
}

const USUAL_PATH_LENGTH = 45;

function isUpToDate({ root, directory }: TreeLocation, candidates: Candidate[], report: ProblemSink): boolean {
  const indexed = root.stat(`${directory}/modules.dep`)?.mtimeMs;
  if (indexed !== undefined) return candidates.every(({ file }) => (tryStat(file)?.mtimeMs ?? 0) <= indexed);
  report({ severity: 'error', message: `could not fstatat(${directory}, modules.dep): ${strerror('ENOENT')}` });
  return false;
}

async function scanModules(
  threads: Threads,
  location: TreeLocation,
  candidates: Candidate[],
  options: DepmodOptions,
  report: ProblemSink,
): Promise<ScannedModule[]> {
  const { cache } = options;
  const useCache = cache !== false && candidates.some(({ path }) => !path.endsWith('.ko'));
  const cacheDirectory = useCache ? openCacheDirectory(cache, location.root.locate(location.directory)) : undefined;
  const results = await threads.map({
    task: scanTask,
    settings: { cacheDirectory, withCrcs: Boolean(options.reportUnknownSymbols) && options.symvers !== undefined },
    paths: candidates.map(({ file }) => file),
    estimateMs: estimateReadMs,
    onProgress: options.onProgress,
  });
  const addedKeys = results.flatMap((result) => ('scan' in result && result.addedKey) || []);
  if (cacheDirectory) pruneAfterAdding(cacheDirectory, addedKeys);
  return candidates.map((candidate, position) => {
    const result = results[position]!;
    if ('scan' in result) return Object.assign(candidate, { scan: result.scan });
    // As with kmod it stays listed, so that loading it gives its error rather than "not found".
    report({ severity: 'error', message: `failed to load symbols from ${candidate.path}: ${result.error}` });
    return Object.assign(candidate, { scan: EMPTY_SCAN });
  });
}

function orderOrFail(modules: ScannedModule[], links: Links, report: ProblemSink): Listing {
  const ranks = rankModules(links.needs);
  if (!ranks.includes(-1)) return makeListing(modules, links, ranks);
  const cycles = findCycles(links.needs, ranks);
  for (const cycle of cycles) {
    report({
      severity: 'error',
      message: `Cycle detected: ${cycle.map((module) => modules[module]!.name).join(' -> ')}`,
    });
  }
  throw new KmodError('KMOD_CYCLE', `Found ${new Set(cycles.flat()).size} modules in dependency cycles!`);
}

async function allIndexes(
  location: TreeLocation,
  listing: Listing,
  awaitAliases: () => Promise<AliasIndex>,
  report: ProblemSink,
): Promise<Map<string, Uint8Array>> {
  const dependencies = dependencyIndex(listing, report);
  // The rest is built while the worker is busy with the aliases, but problems are reported in kmod's order.
  const delayed: Problem[] = [];
  const reportLater: ProblemSink = (problem) => void delayed.push(problem);
  const symbols = symbolIndex(listing, reportLater);
  const paths = readTreeList(location, 'modules.builtin', reportLater);
  const fields = readTreeFile(location, 'modules.builtin.modinfo', reportLater);
  const builtin = builtinIndexes({ paths, fields }, reportLater);
  const texts = [...textIndexes(listing, reportLater)].map(([name, text]) => [name, encodeText(text)] as const);
  const aliases = await awaitAliases();
  for (const problem of [...aliases.problems, ...delayed]) report(problem);
  return new Map<string, Uint8Array>([
    ['modules.dep.bin', dependencies],
    ['modules.alias.bin', aliases.bytes],
    ['modules.symbols.bin', symbols],
    ...builtin,
    // modules.dep goes last: `quick` trusts its date, so it must not be new while a killed run left others old.
    ...texts.reverse(),
  ]);
}

export function indexDirectory(location: TreeLocation, { outputDirectory }: DepmodOptions): string {
  const { release, moduleDirectory } = location;
  return outputDirectory ? `${absolutePath(outputDirectory)}${moduleDirectory}/${release}` : location.directory;
}

async function indexTree(threads: Threads, options: DepmodOptions): Promise<DepmodResult> {
  const location = locateTree(options);
  const { root, release } = location;
  const directory = indexDirectory(location, options);
  const result: DepmodResult = { directory, modules: 0, written: [], text: {}, problems: [] };
  const report: ProblemSink = (problem) => {
    result.problems.push(problem);
    options.onProblem?.(problem);
  };

  const kernelSymbols = readKernelSymbols(options, report);
  if (options.reportUnknownSymbols && !kernelSymbols) report({ severity: 'warning', message: '-e needs -E or -F' });

  let chosen: Candidate[];
  if (options.files?.length) {
    chosen = namedCandidates(location, options.files);
  } else {
    const config = readDepmodConfig(root, release, options.configPaths);
    reportConfigProblems(config.problems, report);
    // The size of modules.order tells roughly how many modules there are, so threads can start during the search.
    const orderSize = root.stat(`${location.directory}/modules.order`)?.size ?? 0;
    if (!options.quick) threads.prepareFor((orderSize / USUAL_PATH_LENGTH) * PER_FILE_MS);
    const candidates = findCandidates(location, config, report);
    if (options.quick && isUpToDate(location, candidates, report)) return result;
    chosen = chooseAmongDuplicates(candidates, config);
  }

  const sorted = sortForOutput(chosen, readTreeList(location, 'modules.order', report) ?? []);
  const modules = await scanModules(threads, location, sorted, options, report);
  const aliasLists: AliasLists = {
    modules: modules.map(({ name, path, scan }) => [name, path, scan.aliases]),
    warnOfDuplicates: options.warnOfDuplicates ?? false,
  };
  const awaitAliases = options.dryRun ? undefined : threads.delegate(aliasIndex, aliasLists);
  const links = linkModules(modules, {
    kernelSymbols,
    symbolPrefix: options.symbolPrefix ?? '',
    reportUnknown: Boolean(options.reportUnknownSymbols && kernelSymbols),
    report,
    onDependency: options.onDependency,
  });
  const listing = orderOrFail(modules, links, report);
  result.modules = modules.length;
  if (!awaitAliases) return { ...result, text: Object.fromEntries(textIndexes(listing, report)) };

  const files = await allIndexes(location, listing, awaitAliases, report);
  const target = root.locate(directory);
  withContext(`could not create directory ${directory}`, () => makeDirectories(target));
  await withLock(target, 'depmod', () => replaceFiles(target, files));
  return { ...result, written: [...files.keys()].sort() };
}

/** Indexes a tree. Either every index is replaced, or none is. */
export function depmod(options: DepmodOptions = {}): Promise<DepmodResult> {
  return Threads.during('scan-worker.cjs', (threads) => indexTree(threads, options));
}
