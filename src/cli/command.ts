// What all commands share: parsing, --help, --version, and turning errors into one line and a status.
import { KmodError } from '../errors.js';
import { getopt } from './getopt.js';
import { type Level, Log } from './log.js';
import { type Arguments, type OptionTable, UsageError } from './options.js';
import { Exit, Output } from './output.js';

declare const PACKAGE_VERSION: string;

export interface Context<Key extends string = string> {
  args: Arguments<Key>;
  out: Output;
  log: Log;
}

export interface CommandSpec<Key extends string = string> {
  /** What its messages start with. */
  name: string;
  summary: string;
  usage: string[];
  options: OptionTable<Key>;
  /** kmod's own commands follow getopt's rules exactly, and start faster for it. */
  parser: 'getopt' | 'getopt-until-operand' | 'yargs';
  /** What its operands are, for completion. */
  operands?: 'module-and-parameters' | 'file-and-parameters' | 'modules' | 'loaded' | 'files' | readonly string[];
  /** Arguments that come from the environment, and go first. */
  leadingArguments?(): string[];
  /** The level of an error that ends it. By default ERROR. */
  failureLevel?: Level;
  /** Replaces the help that is made from the table. */
  help?(): Promise<string>;
  run(context: Context<Key>): Promise<number>;
}

export interface Command extends CommandSpec {
  main(args: string[]): Promise<number>;
}

async function parseAndRun(spec: CommandSpec, words: string[], out: Output, log: Log): Promise<number> {
  const all = [...(spec.leadingArguments?.() ?? []), ...words];
  const args =
    spec.parser === 'yargs'
      ? await (await import('./yargs.js')).parseWithYargs(spec, all)
      : getopt(spec.options, all, spec.parser === 'getopt-until-operand' || undefined);
  if (args.has('help')) {
    out.write(await (spec.help?.() ?? (await import('./yargs.js')).helpText(spec)));
    return 0;
  }
  if (args.has('version')) {
    // Callers parse the first line.
    out.write(`kmod version 34\n+ZSTD +XZ +ZLIB +OPENSSL\nkmod-ts ${PACKAGE_VERSION}\n`);
    return 0;
  }
  for (const [key] of args.options) log.applyOption(key);
  return spec.run({ args, out, log });
}

function statusAfter(error: unknown, spec: CommandSpec, log: Log): number {
  if (error instanceof Exit) return error.status;
  if (error instanceof UsageError) {
    log.stderr.write(`${spec.name}: ${error.message}\n`);
  } else if (error instanceof KmodError) {
    // Even under -q: a damaged index must never pass for "not found".
    log.always(spec.failureLevel ?? 'ERROR', error.message);
  } else {
    const detail = process.env.KMOD_DEBUG && error instanceof Error ? error.stack : String(error);
    log.always('FATAL', `internal error: ${detail} (a bug in kmod-ts; KMOD_DEBUG=1 shows where)`);
  }
  return 1;
}

export function defineCommand<Key extends string>(typed: CommandSpec<Key>): Command {
  const spec = typed as CommandSpec;
  return {
    ...spec,
    async main(words) {
      const [out, log] = [new Output(1), new Log(spec.name)];
      const status = await parseAndRun(spec, words, out, log).catch((error: unknown) => statusAfter(error, spec, log));
      try {
        out.flush();
        return status;
      } catch (error) {
        return statusAfter(error, spec, log);
      }
    },
  };
}
