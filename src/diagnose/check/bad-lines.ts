// Lines of modprobe.d and depmod.d that are ignored, and what they were probably meant to be.
import type { ConfigProblem } from '../../config/files.js';
import { readBootList } from '../../config/modules-load.js';
import { expected } from '../../errors.js';
import { moduleNameOf, withUnderscores } from '../../formats/names.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, warning } from '../finding.js';
import { addLines, changeLine, REMOVE_LINE, ruleFile } from '../remedies.js';
import { nearest } from '../suggestions.js';
import {
  DEPMOD_DIRECTIVES,
  loadCommandOperands,
  MODPROBE_DIRECTIVES,
  rulesForCommandLineWord,
  wordsBeforeComment,
} from './directives.js';

type BadLine = Extract<ConfigProblem, { kind: 'bad-line' }>;

export type Language = 'modprobe.d' | 'depmod.d';

interface Guess {
  /** A sentence. */
  hint?: string;
  remedy: string;
  /** The line is meant to keep a module from loading. */
  blocks?: boolean;
}

const bootNames = new WeakMap<ModuleTree, Set<string>>();

function isOnBootList(tree: ModuleTree, module: string): boolean {
  if (!bootNames.has(tree))
    bootNames.set(tree, new Set(readBootList(tree.root).entries.map(({ name }) => withUnderscores(name))));
  return bootNames.get(tree)!.has(module);
}

function unlessDamaged(lookUp: () => boolean): boolean {
  try {
    return lookUp();
  } catch (caught) {
    // A damaged index has a finding of its own.
    expected(caught);
    return false;
  }
}

/** A module's name or a modprobe command, which belong on a boot list. */
function loadRequest(tree: ModuleTree, words: string[]): Guess | undefined {
  const operands = loadCommandOperands(words);
  const [name = '', ...parameters] = operands ?? words;
  const module = moduleNameOf(name);
  if (!/^\w+$/.test(module) || (!operands && !unlessDamaged(() => tree.module(module) !== undefined))) return undefined;
  const edit = parameters.length > 0 ? changeLine(`options ${module} ${parameters.join(' ')}`) : REMOVE_LINE;
  if (!operands && parameters.length > 0) return { remedy: edit };
  const listing = isOnBootList(tree, module)
    ? []
    : [addLines(tree.root.path(`/etc/modules-load.d/${module}.conf`), [module])];
  return {
    hint: 'modprobe.d does not load modules. To load one at boot, list it in modules-load.d.',
    remedy: [edit, ...listing].join('\n'),
  };
}

function misspelledDirective(text: string, directives: readonly string[]): Guess | undefined {
  const [, written = '', rest = ''] = /^["']?([A-Za-z_-]{3,12})[:=]?[ \t]*(\S.*?)["']?$/s.exec(text) ?? [];
  const meant = /^(deny|block)_?list$/i.test(written) ? 'blacklist' : nearest(written, directives);
  const corrected = `${meant} ${text.startsWith(written) ? text.slice(written.length).replace(/^[:=]?[ \t]*/, '') : rest}`;
  if (meant === undefined || !directives.includes(meant) || /^\S+/.exec(text)![0] === meant) return undefined;
  return {
    remedy: changeLine(corrected),
    blocks: meant === 'blacklist' || (meant === 'install' && /\b(true|false)$/.test(rest)),
  };
}

function guess(tree: ModuleTree, language: Language, text: string): Guess | undefined {
  const words = wordsBeforeComment(text);
  const [first = '', second = ''] = words;
  if (/^(\/\/|;|\/\*|--)/.test(first)) return { hint: 'A comment starts with #.', remedy: changeLine(`# ${text}`) };

  const isModprobe = language === 'modprobe.d';
  if ((isModprobe ? DEPMOD_DIRECTIVES : MODPROBE_DIRECTIVES).includes(first)) {
    const file = isModprobe ? tree.root.path('/etc/depmod.d/local.conf') : ruleFile(tree, 'local');
    const hint = `This directive belongs in ${isModprobe ? 'depmod.d' : 'modprobe.d'}.`;
    return { hint, remedy: `${REMOVE_LINE}\n${addLines(file, [text])}`, blocks: first === 'blacklist' };
  }
  if (!isModprobe) return misspelledDirective(text, DEPMOD_DIRECTIVES);

  const dotted = first === 'options' ? second : first;
  const rules = words.at(-1) === dotted ? rulesForCommandLineWord(dotted) : undefined;
  if (rules) {
    const hint = 'This is the syntax of the kernel command line.';
    const [module = ''] = dotted.split('.');
    if (unlessDamaged(() => tree.isBuiltin(withUnderscores(module)))) {
      return { hint, remedy: `${REMOVE_LINE}\nPut ${dotted} on the kernel's command line, and reboot.` };
    }
    return { hint, remedy: changeLine(rules), blocks: rules[0]!.startsWith('blacklist') };
  }
  return misspelledDirective(text, MODPROBE_DIRECTIVES) ?? loadRequest(tree, words);
}

/** An ignored line stops no load, so it is an error only if it was meant to stop one. */
export function badLineFinding(
  tree: ModuleTree,
  problem: BadLine,
  language: Language,
  text: string | undefined,
): Finding {
  const { command, cause } = problem;
  if (problem.onCommandLine) {
    const message = `the option starting with '${command}' on the kernel command line is ignored: ${cause}`;
    return warning('config-bad-line', message, { at: problem, remedy: 'Correct the option, or remove it.' });
  }
  const {
    hint,
    blocks,
    remedy = `${REMOVE_LINE}\nOr correct it.`,
  } = (text === undefined ? undefined : guess(tree, language, text.trim())) ?? {};
  const message = `the line starting with '${command}' is ignored: ${cause}${hint === undefined ? '' : `\n${hint}`}`;
  return (blocks ? error : warning)('config-bad-line', message, { at: problem, remedy });
}
