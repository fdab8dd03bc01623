// In place of cli/args/help.ts: the build has had the Node program lay out each command's help.
import type { HelpTopic } from '../../cli/args/help.js';

/** A list of strings, as JSON. */
declare const HELP_TEXTS: string;

export async function helpText({ usage }: HelpTopic): Promise<string> {
  return (JSON.parse(HELP_TEXTS) as string[]).find((text) => text.startsWith(`Usage: ${usage[0]}\n`))!;
}
