import { depmod } from '../../depmod/depmod.js';
import { KmodError } from '../../errors.js';
import { type Context, defineCommand } from '../command.js';
import { imageRoot } from '../environment.js';
import { CONFIG, HELP, JSON_OUTPUT, type OptionTable, VERSION } from '../args/options.js';
import { progressBar } from '../output/progress.js';

const OPTIONS = {
  all: { short: 'a', long: ['all'], help: 'Index the whole tree, even if files are named' },
  quick: { short: 'A', long: ['quick'], help: 'Do nothing unless a module is newer than modules.dep' },
  basedir: { short: 'b', long: ['basedir'], value: 'DIR', help: 'Look for the module directory under DIR' },
  moduledir: { short: 'm', long: ['moduledir'], value: 'DIR', help: 'Use DIR in place of /lib/modules' },
  outdir: { short: 'o', long: ['outdir'], value: 'DIR', help: 'Write the indexes under DIR, not into the tree' },
  config: CONFIG,
  symvers: {
    short: 'E',
    long: ['symvers'],
    value: 'FILE',
    help: "Take the kernel's exports and CRCs from a Module.symvers",
  },
  systemMap: { short: 'F', long: ['filesyms'], value: 'FILE', help: "Take the kernel's exports from a System.map" },
  errsyms: { short: 'e', long: ['errsyms'], help: 'Warn of symbols that nothing exports; needs -E or -F' },
  verbose: { short: 'v', long: ['verbose'], help: 'Print the symbol behind each dependency' },
  dryRun: { short: 'n', long: ['show', 'dry-run'], help: 'Print the text indexes, and write nothing' },
  prefix: { short: 'P', long: ['symbol-prefix'], value: 'CHAR', help: 'Drop this character from the start of symbols' },
  warn: { short: 'w', long: ['warn'], help: 'Warn of aliases that a module has twice' },
  json: JSON_OUTPUT,
  version: VERSION,
  help: HELP,
} satisfies OptionTable;

async function run({ args, out, log }: Context<keyof typeof OPTIONS>): Promise<number> {
  const [release, ...files] = args.operands;
  if (args.values('prefix').some((prefix) => prefix.length !== 1)) log.report('FATAL', '-P only takes a single char');
  if (release !== undefined && !/^\d+\.\d/.test(release)) {
    log.error(`Bad version passed ${release}`);
    return 1;
  }
  const wholeTree = args.has('all') || args.has('quick') || files.length === 0;
  // kmod has nothing to print for -A.
  if (args.has('quick') && args.has('dryRun')) return 0;

  // In a run this short, inlining costs the compiler more than it saves: a tenth of the time on a plain tree.
  process.getBuiltinModule('node:v8').setFlagsFromString('--no-turbo-inlining');

  const cache = process.env.KMOD_CACHE || undefined;
  const json = args.has('json');
  const result = await depmod({
    root: imageRoot(),
    release,
    baseDirectory: args.value('basedir'),
    moduleDirectory: args.value('moduledir'),
    outputDirectory: args.value('outdir'),
    configPaths: args.list('config'),
    files: wholeTree ? undefined : files,
    quick: args.has('quick'),
    dryRun: args.has('dryRun'),
    reportUnknownSymbols: args.has('errsyms'),
    systemMap: args.value('systemMap'),
    symvers: args.value('symvers'),
    symbolPrefix: args.value('prefix'),
    warnOfDuplicates: args.has('warn'),
    cache: cache === 'off' ? false : cache,
    onProgress: progressBar(log.stderr, 'Reading modules'),
    onProblem: ({ severity, message }) => log.report(severity === 'error' ? 'ERROR' : 'WARNING', message),
    onDependency:
      log.isVerbose && !json ? (user, symbol, owner) => out.write(`${user} needs "${symbol}": ${owner}\n`) : undefined,
  }).catch((error: unknown) => {
    if (!(error instanceof KmodError) || error.code !== 'KMOD_CYCLE') throw error;
    log.error(error.message);
  });
  if (!result) return 1;
  if (json) out.writeJson(result);
  else for (const text of Object.values(result.text)) out.write(text);
  return 0;
}

export const command = defineCommand({
  name: 'depmod',
  summary: "Write the indexes of a kernel's modules, which modprobe and udev read",
  usage: ['depmod [OPTION]... [VERSION [FILE]...]'],
  options: OPTIONS,
  operands: 'files',
  failureLevel: 'FATAL',
  run,
});
