// The text of --help. yargs takes 100 ms to load, so nothing else uses it.
import type { Argv } from 'yargs';
import { longNames, type OptionTable } from './options.js';

const WIDTH = 100;

export interface HelpTopic {
  summary: string;
  usage: string[];
  options: OptionTable;
}

export async function helpText({ summary, usage, options }: HelpTopic): Promise<string> {
  const { default: yargs } = await import('yargs');
  const parser = yargs([]).scriptName('').locale('en').help(false).version(false).wrap(WIDTH);
  for (const option of Object.values(options)) {
    const names = [...(option.short ? [option.short] : []), ...longNames(option)];
    // yargs has no place for a value's name, so it becomes part of the option's last name.
    if (option.value) names.push(`${names.pop()} ${option.value}`);
    const [name, ...alias] = names;
    parser.option(name!, { alias, describe: option.help });
  }
  // @types/yargs lacks this method.
  (parser as Argv & { usageConfiguration(settings: object): Argv }).usageConfiguration({ 'hide-types': true });
  // yargs takes a digit for a long option.
  const table = (await parser.getHelp()).replace(/^ {6}--(\d, \S+)/gm, '  -$1     ');
  const synopsis = usage.map((line, index) => `${index === 0 ? 'Usage:' : '   or:'} ${line}`).join('\n');
  return `${synopsis}\n\n${summary}.\n\n${table}\n`;
}
