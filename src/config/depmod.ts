// The depmod.d language.
import { expected } from '../errors.js';
import { searchesRegex } from '../formats/regex.js';
import type { Root } from '../io/root.js';
import { badLine, type ConfigProblem, type ConfigSource, readConfigSource, standardDirectories } from './files.js';
import { type ConfigLine, Words } from './lines.js';

export interface DepmodConfig {
  /** Subdirectories, `built-in` and `external`, the preferred first. */
  search: string[];
  /** Paths within the tree, without `.ko`. A later one is preferred. */
  overrides: string[];
  /** Absolute directories, the preferred first. */
  external: string[];
  /** Names of directories that are not searched. */
  exclude: Set<string>;
  problems: ConfigProblem[];
  /** The lines as they were written. */
  lines: ConfigLine[];
}

const ACCEPTED_AND_UNUSED = ['include', 'make_map_files'];

/** The kernel version in an `override` or `external` line is `*` or a regular expression. */
export function matchesRelease(pattern: string, release: string): boolean {
  return pattern === '*' || searchesRegex(pattern, release);
}

/** Returns what is wrong with the line, if anything. */
function applyLine(config: DepmodConfig, command: string, words: string[], release: string): string | undefined {
  if (command === 'search') {
    for (const word of words) config.search.push(word);
  } else if (command === 'exclude') {
    for (const word of words) config.exclude.add(word);
  } else if (command === 'override') {
    if (words.length < 3) return 'it needs a module, a kernel version and a directory';
    if (matchesRelease(words[1]!, release)) config.overrides.push(`${words[2]}/${words[0]}`);
  } else if (command === 'external') {
    if (words.length < 2) return 'it needs a kernel version and a directory';
    if (matchesRelease(words[0]!, release)) config.external.push(words[1]!);
  } else if (!ACCEPTED_AND_UNUSED.includes(command)) {
    return 'there is no such command';
  }
  return undefined;
}

export function parseDepmodConfig({ lines, problems }: ConfigSource, release: string): DepmodConfig {
  const config: DepmodConfig = { search: [], overrides: [], external: [], exclude: new Set(), problems, lines };
  const parseLine = (line: ConfigLine): void => {
    const words = new Words(line.text);
    const command = words.next()!;
    let cause: string | undefined;
    try {
      cause = applyLine(config, command, words.remaining(), release);
    } catch (error) {
      cause = expected(error).reason;
    }
    if (cause !== undefined) problems.push(badLine(line, command, cause));
  };
  lines.forEach(parseLine);
  if (config.search.length === 0) config.search.push('updates');
  return config;
}

export function readDepmodConfig(root: Root, release: string, paths?: readonly string[]): DepmodConfig {
  return parseDepmodConfig(readConfigSource(root, paths ?? standardDirectories(root, 'depmod.d')), release);
}
