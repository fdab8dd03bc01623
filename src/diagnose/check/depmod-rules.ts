// Lines of depmod.d that are well formed, but select nothing.
import { type DepmodConfig, matchesRelease } from '../../config/depmod.js';
import type { ConfigLine } from '../../config/lines.js';
import type { Candidate } from '../../depmod/choose.js';
import { matchesGlob } from '../../formats/glob.js';
import { moduleNameOf, withoutCompression } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, note, warning } from '../finding.js';
import { addTo } from '../grouping.js';
import { addLines, baseName, changeLine, REMOVE_LINE, runDepmod } from '../remedies.js';
import { listOf, placeOf } from '../wording.js';
import { splitComment, wordsBeforeComment } from './directives.js';

/** A path in the tree as an override spells it: without `.ko`. */
function stemOf({ listedPath }: Candidate): string {
  return withoutCompression(listedPath).slice(0, -'.ko'.length);
}

class DepmodChecker {
  private readonly files = new Map<string, Candidate[]>();
  /** For each module, the override that wins, which is the last one that matches a file. */
  private readonly winningOverrides = new Map<string, { line: ConfigLine; stem: string }>();

  constructor(
    private readonly tree: ModuleTree,
    private readonly config: DepmodConfig,
    candidates: Candidate[],
  ) {
    for (const candidate of candidates) addTo(this.files, candidate.name, candidate);
  }

  /** depmod applies a change only when it runs again. */
  private found(
    code: Finding['code'],
    at: ConfigLine,
    message: string,
    lines: string[],
    make: typeof warning = warning,
  ): Finding[] {
    return [
      make(code, message, {
        at,
        remedy: `${lines.length > 0 ? changeLine(lines) : REMOVE_LINE}\n${runDepmod(this.tree)}`,
      }),
    ];
  }

  /** The directory as depmod compares it: relative to the tree, with no slash at either end. */
  private relative(directory: string): string {
    const inTree = directory.replace(/^.*\/lib\/modules\/[^/]+\//, '');
    return inTree
      .split('/')
      .filter((part) => part !== '' && part !== '.')
      .join('/');
  }

  private search(line: ConfigLine, entries: string[]): Finding[] {
    const correct = (entry: string): string[] =>
      entry
        .split(',')
        .map((part) => (/^built_?in$/i.test(part) ? 'built-in' : this.relative(part)))
        .filter(Boolean);
    const wrong = entries.filter((entry) => correct(entry)[0] !== entry);
    if (wrong.length === 0) return [];
    const message = `no directory matches ${listOf(wrong.map((entry) => `'${excerpt(entry)}'`))}\nsearch takes built-in, external, and directories inside the tree, with spaces between them and no slash at either end.`;
    return this.found('matches-nothing', line, message, [`search ${entries.flatMap(correct).join(' ')}`]);
  }

  private exclude(line: ConfigLine, entries: string[]): Finding[] {
    const wrong = entries.filter((entry) => /[/,*?]/.test(entry));
    if (wrong.length === 0) return [];
    const message = `nothing is excluded by ${listOf(wrong.map((entry) => `'${excerpt(entry)}'`))}, because exclude takes the plain name of a directory, without a path or wildcards`;
    if (wrong.some((entry) => /[*?]/.test(entry)))
      return [warning('matches-nothing', message, { at: line, remedy: 'Name each directory in full.' })];
    const meant = entries
      .flatMap((entry) => entry.split(','))
      .map((entry) => baseName(this.relative(entry)))
      .filter(Boolean);
    return this.found('matches-nothing', line, message, [`exclude ${meant.join(' ')}`]);
  }

  /** A line for other kernels is fine. One that would match this kernel as a shell pattern is a mistake. */
  private otherRelease(line: ConfigLine, words: string[], position: number): Finding[] {
    const pattern = words[position]!;
    const { release } = this.tree;
    const isVariable = /uname|\$/.test(pattern.slice(0, -1));
    if (!isVariable && !matchesGlob(pattern, release)) return [];
    const message = `'${excerpt(pattern)}' does not match ${release}, because the kernel version is a regular expression here`;
    const regex = pattern.replace(/[*?+]/g, (character) => ({ '*': '.*', '?': '.' })[character] ?? '[+]');
    if (isVariable)
      return [warning('matches-nothing', message, { at: line, remedy: 'Write * to match every kernel.' })];
    return this.found('matches-nothing', line, message, [words.with(position, regex).join(' ')]);
  }

  private override(line: ConfigLine, [, written = '', pattern, directory = '']: string[]): Finding[] {
    const module = moduleNameOf(written);
    const stem = `${directory}/${written}`;
    const files = this.files.get(module) ?? [];
    if (files.some((file) => stemOf(file) === stem)) {
      const winner = this.winningOverrides.get(module);
      if (!winner) this.winningOverrides.set(module, { line, stem });
      if (!winner || winner.stem === stem) return [];
      const message = `this override has no effect, because a later one for ${module} wins (${placeOf(winner.line)})`;
      return [warning('rule-never-applies', message, { module, at: line, remedy: REMOVE_LINE })];
    }

    const message = `this override has no effect, because the tree has no file ${excerpt(stem)}.ko`;
    const outside = files.filter(({ listedPath }) => !listedPath.startsWith('/') && !listedPath.startsWith('kernel/'));
    const meant =
      files.find(({ listedPath }) => listedPath.startsWith(`${this.relative(directory)}/`)) ??
      (files.length > 1 ? outside[0] : undefined);
    if (meant) {
      const path = stemOf(meant);
      const corrected = `override ${baseName(path)} ${pattern} ${path.slice(0, path.lastIndexOf('/'))}`;
      return this.found(
        'matches-nothing',
        line,
        `${message}\nThe name and the directory must be spelled exactly as in ${meant.listedPath}.`,
        [corrected],
      );
    }
    // Driver packages ship an override for each place where their module may be.
    const make = files.length > 0 && outside.length === 0 ? warning : note;
    const remedy = `${REMOVE_LINE}\nOr install the module there, and run depmod.`;
    return [make('matches-nothing', message, { module: excerpt(module), at: line, remedy })];
  }

  private external(line: ConfigLine, [, , directory = '']: string[]): Finding[] {
    const { root } = this.tree;
    if (!directory.startsWith('/') || !root.stat(root.path(directory))?.isDirectory()) {
      const cause = directory.startsWith('/') ? 'is not a directory' : 'is not an absolute path';
      return [
        warning('matches-nothing', `${excerpt(directory)} ${cause}`, {
          at: line,
          remedy: `${REMOVE_LINE}\nOr correct the path.`,
        }),
      ];
    }
    return [];
  }

  private check(line: ConfigLine): Finding[] {
    const words = wordsBeforeComment(line.text);
    const [command, ...operands] = words;
    const [text, comment] = splitComment(line.text);
    if (command === 'search' || command === 'exclude') {
      if (comment === undefined) return this[command](line, operands);
      const message = `the words of the comment after this ${command} are taken as the names of directories`;
      return this.found('trailing-comment', line, message, [comment, text]);
    }
    if (command !== 'override' && command !== 'external') {
      const make = command === 'include' ? warning : note;
      return [
        make('config-bad-line', `depmod accepts '${command}', but ignores it`, { at: line, remedy: REMOVE_LINE }),
      ];
    }

    const length = command === 'override' ? 4 : 3;
    if (words.length < length)
      return [
        warning('config-bad-line', `the comment is taken as part of this ${command}`, {
          at: line,
          remedy: REMOVE_LINE,
        }),
      ];
    if (!matchesRelease(words[length - 2]!, this.tree.release)) return this.otherRelease(line, words, length - 2);
    if (words.length === length) return this[command](line, words);
    const message = `'${excerpt(words.slice(length).join(' '))}' is ignored, because ${command} takes one directory`;
    const start = words.slice(0, length - 1).join(' ');
    const directories = command === 'external' ? words.slice(length - 1) : [words[length - 1]];
    return this.found(
      'extra-words',
      line,
      message,
      directories.map((directory) => `${start} ${directory}`),
    );
  }

  /** Modules in an external directory are indexed, but they lose to those in the tree unless `search` names `external`. */
  private unsearchedExternal(): Finding[] {
    const { search, external, lines } = this.config;
    const isOutside = ({ listedPath }: Candidate): boolean => listedPath.startsWith('/');
    const losers = [...this.files].filter(([, files]) => files.some(isOutside) && !files.every(isOutside));
    if (external.length === 0 || search.includes('external') || losers.length === 0) return [];
    const firstLine = (command: string): ConfigLine | undefined =>
      lines.find(({ text }) => wordsBeforeComment(text)[0] === command);
    const [at, searchLine] = [firstLine('external')!, firstLine('search')];
    const edit = searchLine
      ? changeLine(searchLine.text.replace('search', 'search external'), searchLine)
      : addLines(at.file, ['search external updates built-in']);
    const message = `the external file of ${listOf(losers.map(([name]) => name))} is not preferred to the one in the tree, because no search line names 'external'`;
    return [warning('rule-never-applies', message, { at, remedy: `${edit}\n${runDepmod(this.tree)}` })];
  }

  findings(): Finding[] {
    const rejected = new Set(this.config.problems.filter(({ kind }) => kind === 'bad-line').map(placeOf));
    const accepted = this.config.lines.filter((line) => !rejected.has(placeOf(line)));
    // From the last line, because the last override wins.
    return [
      ...accepted
        .reverse()
        .flatMap((line) => this.check(line))
        .reverse(),
      ...this.unsearchedExternal(),
    ];
  }
}

export function depmodRuleFindings(tree: ModuleTree, config: DepmodConfig, candidates: Candidate[]): Finding[] {
  return new DepmodChecker(tree, config, candidates).findings();
}
