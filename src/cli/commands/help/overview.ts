import { expected } from '../../../errors.js';
import { tryStat } from '../../../io/files.js';
import { prebuiltFile, requireAddon } from '../../../native/index.js';
import type { Catalog } from '../../command.js';
import { TOOL_NAMES } from '../../tools.js';

function addonState(): string {
  try {
    requireAddon();
    return 'present';
  } catch (error) {
    return `missing: ${expected(error).message}`;
  }
}

function executableState(): string {
  const path = prebuiltFile('kmod');
  return tryStat(path) ? `present: ${path}` : 'missing: "npm run build:standalone" builds it from the source';
}

/** The help of `kmod` itself. */
export async function overview(commands: Catalog): Promise<string> {
  const rows = await Promise.all(
    [...commands].map(async ([name, { load }]) => `  ${name.padEnd(14)}${(await load()).summary}\n`),
  );
  return `Usage: kmod COMMAND [ARGUMENT]...

Manage Linux kernel modules, on this system or in an image.

Commands:
${rows.join('')}
"kmod links" installs these under their own names: ${TOOL_NAMES.join(', ')}.

Options:
  -h, --help     Print this help; after a command, print the help for that command
  -V, --version  Print the version

Environment:
  KMOD_ROOT=DIR           Work on the image in DIR, and read nothing from the host
  KMOD_BACKEND=fake:FILE  Load into a fake kernel that is kept in FILE
  KMOD_FAKE_COMMANDS=run  Let the fake kernel run install and remove commands
  KMOD_CACHE=off|DIR      Disable depmod's scan cache, or keep it in DIR

Optional parts:
  Native addon (lets Node load and unload modules)
    ${addonState()}
  Standalone executable (runs without Node, as an initramfs requires)
    ${executableState()}
`;
}
