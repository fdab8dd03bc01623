// In place of cli/args/help.ts: the build embeds each command's help as the Node program prints it.
import type { HelpTopic } from '../../cli/args/help.js';

/** A list of strings, as JSON. */
declare const HELP_TEXTS: string;

export async function helpText({ usage }: HelpTopic): Promise<string> {
  return (JSON.parse(HELP_TEXTS) as string[]).find((text) => text.startsWith(`Usage: ${usage[0]}\n`))!;
}
