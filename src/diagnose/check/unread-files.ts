// Rules in files that look like module configuration, but that nothing reads.
import { readConfigSource } from '../../config/files.js';
import type { ConfigLine } from '../../config/lines.js';
import { excerpt } from '../../formats/text.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, warning } from '../finding.js';
import { namesIn } from '../findings/absent/system.js';
import { runCommand } from '../remedies.js';
import { type ConfigKind, freeConfigPath, SET_ASIDE } from './config-files.js';
import { DEPMOD_DIRECTIVES, MODPROBE_DIRECTIVES, wordsBeforeComment } from './directives.js';
import type { Names } from './names.js';

const KINDS: ConfigKind[] = ['modprobe.d', 'depmod.d', 'modules-load.d'];

/** The names that older tools used in /etc, and near misses of today's. */
const LOOKALIKE = /^((modprobe?|depmod|modules?([-_.]?load)?)([-_.]?d|\.conf(\.local|\.d)?)?|conf\.modules|modutils)$/;

function candidates(tree: ModuleTree): string[] {
  const { root } = tree;
  const etc = root.path('/etc');
  const filesIn = (directory: string): string[] => namesIn(tree, directory).map((name) => `${directory}/${name}`);
  // OpenWrt's own loader reads /etc/modules.d.
  const read = [...KINDS, 'modules', ...(root.stat(root.path('/sbin/kmodloader')) ? ['modules.d'] : [])];
  const lookalikes = namesIn(tree, etc)
    .filter((name) => LOOKALIKE.test(name) && !read.includes(name))
    .flatMap((name) => (root.stat(`${etc}/${name}`)?.isDirectory() ? filesIn(`${etc}/${name}`) : [`${etc}/${name}`]));
  const dotFiles = KINDS.flatMap((kind) => filesIn(`${etc}/${kind}`)).filter((file) => /\/\.[^/#]*\.conf$/.test(file));
  return [...lookalikes, ...dotFiles].filter((file) => root.stat(file)?.isFile() && !SET_ASIDE.test(file));
}

function kindOf(names: Names, [first = '', second]: string[]): ConfigKind | undefined {
  if (second !== undefined && MODPROBE_DIRECTIVES.includes(first)) return 'modprobe.d';
  if (second !== undefined && DEPMOD_DIRECTIVES.includes(first)) return 'depmod.d';
  return names.resolve(first).length > 0 ? 'modules-load.d' : undefined;
}

/** `applied` has the lines that are read. A file whose lines are all among them, through a link or a copy, is fine. */
export function unreadFileFindings(names: Names, applied: readonly ConfigLine[]): Finding[] {
  const { tree } = names;
  const { root } = tree;
  const files = candidates(tree);
  if (files.length === 0) return [];
  const appliedTexts = new Set(applied.map(({ text }) => wordsBeforeComment(text).join(' ')));
  return files.flatMap((file) => {
    for (const line of readConfigSource(root, [file]).lines) {
      const words = wordsBeforeComment(line.text);
      const kind = appliedTexts.has(words.join(' ')) ? undefined : kindOf(names, words);
      if (kind === undefined) continue;
      const directory = root.path(`/etc/${kind}`);
      const message = `nothing reads this file, so '${excerpt(words.join(' '))}' has no effect\nOnly files in ${kind} are read, if their names end in .conf and do not start with a dot.`;
      const creation = root.stat(directory) ? [] : [runCommand('mkdir', directory)];
      const remedy = [...creation, runCommand('mv', file, freeConfigPath(root, kind, directory, file))].join('\n');
      return [warning('config-ignored', message, { at: line, remedy })];
    }
    return [];
  });
}
