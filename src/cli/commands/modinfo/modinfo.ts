import { moduleNameOf, normalizeAlias } from '../../../formats/names.js';
import { absolutePath } from '../../../io/files.js';
import { readBatch, type ReadResult } from '../../../module/batch.js';
import { isParameterField } from '../../../module/fields.js';
import { describeModule, type ModuleDescription } from '../../../module/info.js';
import { type Summary, summaryOfFields } from '../../../module/summary.js';
import { isFileOperand } from '../../../probe/operand.js';
import { matchFor, resolve } from '../../../probe/resolve.js';
import { openTree, type ModuleTree } from '../../../tree/tree.js';
import { type Context, defineCommand } from '../../command.js';
import { imageRoot } from '../../environment.js';
import { fieldLines, formattedLines, listingLines } from './format.js';
import { HELP, JSON_OUTPUT, type OptionTable, RELEASE, VERSION } from '../../args/options.js';
import { progressBar } from '../../output/progress.js';

const OPTIONS = {
  author: { short: 'a', long: ['author'], help: 'Same as -F author' },
  description: { short: 'd', long: ['description'], help: 'Same as -F description' },
  license: { short: 'l', long: ['license'], help: 'Same as -F license' },
  parm: { short: 'p', long: ['parameters'], help: 'Same as -F parm' },
  filename: { short: 'n', long: ['filename'], help: 'Same as -F filename' },
  nul: { short: '0', long: ['null'], help: 'End each field with a NUL, not a newline' },
  modname: { short: 'm', long: ['modname'], help: 'Treat operands as module names, not as aliases or files' },
  field: { short: 'F', long: ['field'], value: 'FIELD', help: 'Print only the values of this field' },
  release: { ...RELEASE, short: 'k' },
  basedir: { short: 'b', long: ['basedir'], value: 'DIR', help: 'Look for lib/modules under DIR' },
  format: {
    short: 'f',
    long: [],
    added: ['format'],
    value: 'FORMAT',
    help: 'Print this text, with each %{field} filled in',
  },
  json: JSON_OUTPUT,
  version: VERSION,
  help: HELP,
} satisfies OptionTable;

const FIELD_OPTIONS = ['author', 'description', 'license', 'parm', 'filename', 'field'];

type Modinfo = Context<keyof typeof OPTIONS>;

/** `file` is what to open for `path`. A built-in module has neither, and its fields are already known. */
type Subject = { name: string; path: string; file: string } | { name: string; path: null; builtin: Summary };

/** The modules that an operand resolves to, or the error message if there are none. */
function findSubjects({ args }: Modinfo, tree: () => ModuleTree, operand: string): Subject[] | string {
  const byName = args.has('modname');
  if (!byName && isFileOperand.modinfo(operand)) {
    return [{ name: moduleNameOf(operand), path: absolutePath(operand), file: operand }];
  }
  const name = normalizeAlias(operand);
  const matches = byName
    ? [matchFor(tree(), name ?? operand, 'module')].filter(({ path, builtin }) => path !== null || builtin)
    : resolve(tree(), operand);
  if (matches.length === 0)
    return `Module ${byName ? 'name ' : name === undefined ? 'alias ' : ''}${operand} not found.`;
  return matches.map(({ name, path }) => {
    if (path !== null) return { name, path, file: tree().root.locate(path) };
    return { name, path, builtin: summaryOfFields(tree().builtinFields(name) ?? []) };
  });
}

/** The last option that picks a field wins. */
function chosenField({ args }: Modinfo): string | undefined {
  const [key, value] = args.options.findLast(([given]) => FIELD_OPTIONS.includes(given)) ?? [];
  return key === 'field' ? value : key;
}

function printer(context: Modinfo): (module: ModuleDescription) => void {
  const { args, out, log } = context;
  const field = chosenField(context);
  const format = args.value('format');
  const end = args.has('nul') ? '\0' : '\n';
  return (module) => {
    for (const { name, value } of field === undefined || field === 'parm'
      ? module.fields.filter(isParameterField)
      : []) {
      if (!value.includes(':')) log.error(`Found invalid "${name}=${value}": missing ':'`);
    }
    const selected = field === undefined ? undefined : fieldLines(module, field);
    const lines =
      format === undefined ? (selected ?? listingLines(module, end === '\0')) : formattedLines(module, format);
    out.write(lines.map((line) => line + end).join(''));
  };
}

async function run(context: Modinfo): Promise<number> {
  const { args, out, log } = context;
  if (args.operands.length === 0) {
    log.error('missing module or filename.');
    return 1;
  }
  let opened: ModuleTree | undefined;
  // As with kmod, modinfo does not read modprobe.d.
  const place = {
    root: imageRoot(),
    release: args.value('release'),
    baseDirectory: args.value('basedir'),
    configPaths: [],
  };
  const tree = (): ModuleTree => (opened ??= openTree(place));
  const subjects = args.operands.flatMap<Subject | string>((operand) => findSubjects(context, tree, operand));
  const files = subjects.flatMap((subject) =>
    typeof subject !== 'string' && subject.path !== null ? [subject.file] : [],
  );
  const json = args.has('json');
  // As with kmod, a file's name is printed without reading it.
  const onlyNames = !json && !args.has('format') && chosenField(context) === 'filename';
  const summaries = onlyNames ? [] : await readBatch('summary', files, progressBar(log.stderr, 'Reading modules'));

  const described: ModuleDescription[] = [];
  const show = json ? (module: ModuleDescription): void => void described.push(module) : printer(context);
  const blank = summaryOfFields([]);
  let [status, next] = [0, 0];
  for (const subject of subjects) {
    if (typeof subject === 'string') {
      log.error(subject);
      status = 1;
      continue;
    }
    const { name, path } = subject;
    const result: ReadResult<Summary> = path === null ? subject.builtin : (summaries[next++] ?? blank);
    const { signatureError, ...summary } = 'error' in result ? blank : result;
    if (!('error' in result && (json || args.has('format'))))
      show(describeModule({ name, path, builtin: path === null, ...summary }));
    if (signatureError !== null) log.report('WARNING', `${path}: ${signatureError}`);
    if ('error' in result) {
      log.error(`could not get modinfo from '${name}': ${path}: ${result.error}`);
      status = 1;
    }
  }
  if (json) out.writeJson(described);
  return status;
}

export const command = defineCommand({
  name: 'modinfo',
  summary: 'Show information about modules',
  usage: ['modinfo [OPTION]... MODULE|FILE...'],
  options: OPTIONS,
  operands: 'modules',
  run,
});
