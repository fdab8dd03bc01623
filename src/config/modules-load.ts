// The lists of modules to load at boot: modules-load.d, /etc/modules, and `modules_load=` on the kernel command line.
import { withUnderscores } from '../formats/names.js';
import { parseAssignments } from '../formats/parameters.js';
import type { Root } from '../io/root.js';
import { type ConfigProblem, readConfigSource, standardDirectories } from './files.js';
import { readKernelCommandLine } from './kernel-command-line.js';
import { type Origin, Words } from './lines.js';

export interface BootEntry extends Origin {
  name: string;
  /** /etc/modules allows these after a name. */
  parameters: string[];
}

export function readBootList(root: Root): { entries: BootEntry[]; problems: ConfigProblem[] } {
  const sources = [standardDirectories(root, 'modules-load.d'), [root.path('/etc/modules')]].map((paths) =>
    readConfigSource(root, paths),
  );
  const listed = sources
    .flatMap((source) => source.lines)
    .map(({ file, line, text }) => {
      const words = new Words(text.replace(/[ \t]#.*/s, ''));
      return { file, line, name: words.next()!, parameters: words.remaining() };
    })
    .filter(({ name }) => !name.startsWith(';'));

  const { file, line, text } = readKernelCommandLine(root);
  const fromCommandLine = parseAssignments(text)
    .filter(({ name }) => name === 'modules_load')
    .flatMap(({ value = '' }) => value.split(',').filter(Boolean))
    .map((name) => ({ file, line, name, parameters: [] }));

  // Debian links /etc/modules into modules-load.d, so a name often comes twice.
  const entries = new Map<string, BootEntry>();
  for (const entry of [...listed, ...fromCommandLine]) {
    const key = withUnderscores(entry.name);
    if (!entries.has(key)) entries.set(key, entry);
  }
  return { entries: [...entries.values()], problems: sources.flatMap((source) => source.problems) };
}
