// Configuration that is not read, or not read as it was meant.
import { type ConfigProblem, readConfigSource, standardDirectories } from '../../config/files.js';
import type { ConfigLine } from '../../config/lines.js';
import { MIB } from '../../io/files.js';
import type { Root } from '../../io/root.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, note, warning } from '../finding.js';
import { textOf } from '../findings/absent/system.js';
import { baseName, REMOVE_LINE, runCommand } from '../remedies.js';
import { placeOf } from '../wording.js';
import { badLineFinding } from './bad-lines.js';
import { wordsBeforeComment } from './directives.js';

export type ConfigKind = 'modprobe.d' | 'depmod.d' | 'modules-load.d';

/** Files that editors and package managers leave behind, or that are switched off on purpose. */
export const SET_ASIDE: RegExp =
  /(~|\.(bak|backup|old|orig|save|disabled?|off|example|sample|(dpkg|ucf)-\w+|rpm(new|save|orig)|pac(new|save))|\/README[^/]*)$/;

const READERS: Record<ConfigKind, string> = {
  'modprobe.d': 'libkmod, which udev uses,',
  'depmod.d': "kmod's depmod",
  'modules-load.d': 'systemd',
};

const textsByPlace = new WeakMap<readonly ConfigLine[], Map<string, string>>();

function textAt(lines: readonly ConfigLine[], problem: ConfigProblem): string | undefined {
  if (!textsByPlace.has(lines)) textsByPlace.set(lines, new Map(lines.map((line) => [placeOf(line), line.text])));
  return textsByPlace.get(lines)!.get(placeOf(problem));
}

/** A path in `directory` under which a file is read, and hides no other file. */
export function freeConfigPath(root: Root, kind: ConfigKind, directory: string, file: string): string {
  const stem = baseName(file)
    .replace(/^\./, '')
    .replace(/(\.conf)?(\.(txt|cfg|cnf|config|local))?$/i, '');
  const directories = [directory, ...standardDirectories(root, kind)];
  for (let attempt = 0; ; attempt++) {
    const name = `${stem}${attempt === 0 ? '' : `_${attempt + 1}`}.conf`;
    if (!directories.some((other) => root.stat(`${other}/${name}`))) return `${directory}/${name}`;
  }
}

function renaming(root: Root, kind: ConfigKind, file: string): string {
  return runCommand('mv', file, freeConfigPath(root, kind, file.slice(0, file.lastIndexOf('/')), file));
}

function wrongName({ root }: ModuleTree, kind: ConfigKind, at: ConfigProblem): Finding {
  const make = SET_ASIDE.test(at.file) ? note : warning;
  if (root.stat(at.file)?.isDirectory())
    return make('config-ignored', `subdirectories of ${kind} are not read`, {
      at,
      remedy: 'Move its files up one level, or remove it.',
    });
  const remedy =
    make === note ? 'If it should apply, give it a name that ends in .conf.' : renaming(root, kind, at.file);
  return make('config-ignored', 'the file is not read, because its name does not end in .conf', { at, remedy });
}

/** Replacing a packaged file with an edited or empty copy is the documented way to change it. */
function hidden(tree: ModuleTree, kind: ConfigKind, at: ConfigProblem, by: string): Finding {
  const { root } = tree;
  const mentioned = new Set(textOf(tree, by, 16 * MIB).split(/[\s#;]+/));
  const subjectOf = ({ text }: ConfigLine): string => wordsBeforeComment(text)[kind === 'modules-load.d' ? 0 : 1] ?? '';
  const isMasked = readConfigSource(root, [by]).lines.length === 0;
  const isEditedCopy = readConfigSource(root, [at.file]).lines.every((line) => mentioned.has(subjectOf(line)));
  const message = `the file is not read, because ${by} has the same name`;
  return isMasked || isEditedCopy
    ? note('config-hidden', message, { at, remedy: 'If both files should apply, rename one.' })
    : warning('config-hidden', message, {
        at,
        remedy: `${renaming(root, kind, by)}\nOr leave it, if one file is meant to replace the other.`,
      });
}

/** `kind` and `lines` describe the configuration that the problem is in. */
export function configFileFinding(
  tree: ModuleTree,
  problem: ConfigProblem,
  kind: ConfigKind = 'modprobe.d',
  lines: readonly ConfigLine[] = tree.config.lines,
): Finding {
  const at = problem;
  switch (problem.kind) {
    case 'wrong-name':
      return wrongName(tree, kind, at);
    case 'hidden':
      return hidden(tree, kind, at, problem.by);
    case 'unreadable':
      return warning('config-unreadable', `the file cannot be read: ${problem.cause}`, {
        at,
        remedy: 'Fix it, or remove it.',
      });
    case 'bad-line':
      return badLineFinding(tree, problem, kind === 'depmod.d' ? kind : 'modprobe.d', textAt(lines, problem));
    case 'obsolete':
      return warning(
        'config-bad-line',
        `the line is ignored, because '${problem.command}' is no longer supported\nEvery file in modprobe.d whose name ends in .conf is read without it.`,
        { at, remedy: REMOVE_LINE },
      );
    case 'encoding':
      return warning(
        'config-encoding',
        `the file has ${problem.quirk === 'UTF-16' ? 'the encoding UTF-16' : problem.quirk}\nkmod-ts reads it correctly, but ${READERS[kind]} misreads some of its lines.`,
        {
          at,
          remedy: 'Save it as UTF-8 without a byte-order mark, with LF line endings and plain spaces.',
        },
      );
  }
}
