// Help, and the parsing of the subcommands that kmod lacks. yargs takes 100 ms to load, so nothing else uses it.
import type { Argv } from 'yargs';
import type { CommandSpec } from './command.js';
import { Arguments, longNames, UsageError } from './options.js';

async function parserFor(spec: CommandSpec, args: string[]): Promise<Argv> {
  const { default: yargs } = await import('yargs');
  const parser = yargs(args).scriptName('').locale('en').help(false).version(false).wrap(100);
  parser.parserConfiguration({
    'boolean-negation': false,
    'camel-case-expansion': false,
    'dot-notation': false,
    'parse-numbers': false,
    'parse-positional-numbers': false,
  });
  for (const option of Object.values(spec.options)) {
    const [name, ...alias] = [...(option.short ? [option.short] : []), ...longNames(option)];
    const typed = option.value ? { type: 'string' as const, requiresArg: true } : { type: 'boolean' as const };
    const describe = option.value ? `${option.value}: ${option.help}` : option.help;
    parser.option(name!, { alias, describe, choices: option.choices, ...typed });
  }
  return parser;
}

export async function helpText(spec: CommandSpec): Promise<string> {
  const parser = await parserFor(spec, []);
  const usage = spec.usage.map((line, index) => `${index === 0 ? 'Usage:' : '   or:'} ${line}`).join('\n');
  // @types/yargs lacks this method.
  const untyped = (parser as Argv & { usageConfiguration(settings: object): Argv }).usageConfiguration({
    'hide-types': true,
  });
  return `${usage}\n\n${spec.summary}.\n\n${await untyped.getHelp()}\n`;
}

export async function parseWithYargs<Key extends string>(
  spec: CommandSpec<Key>,
  args: string[],
): Promise<Arguments<Key>> {
  const parser = await parserFor(spec as CommandSpec, args);
  const found = await parser
    .strictOptions()
    .fail((message, error) => {
      throw new UsageError((message || error.message).replace(/\s*\n\s*/g, ' '));
    })
    .parseAsync();
  const parsed = new Arguments<Key>();
  for (const key of Object.keys(spec.options) as Key[]) {
    for (const value of [found[longNames(spec.options[key])[0]!] ?? []].flat()) {
      if (value !== false) parsed.options.push([key, typeof value === 'string' ? value : '']);
    }
  }
  for (const operand of found._) parsed.operands.push(String(operand));
  return parsed;
}
