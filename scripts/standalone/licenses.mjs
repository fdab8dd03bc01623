// The licences of what is linked into the executable, as one text to ship beside it.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, ENGINE, LIBRARIES } from './toolchain.mjs';

const INTRODUCTION = `The executable kmod in this directory is kmod-ts, statically linked with the software below.

The GNU C Library is under the LGPL. To link the executable with a different version of it, run
"npm run build:standalone" in the source of kmod-ts, which is under the MIT licence.
`;

export function licenseText() {
  const files = [
    ['kmod-ts', 'LICENSE'],
    ['QuickJS-ng', join(ENGINE, 'LICENSE')],
    ...Object.values(LIBRARIES).map((name) => [`Debian's package ${name}`, `/usr/share/doc/${name}/copyright`]),
    ['The GNU Lesser General Public License', '/usr/share/common-licenses/LGPL-2.1'],
  ];
  const sections = files.map(([title, path]) => {
    if (!existsSync(path))
      throw new BuildError(`${path} is missing, and the executable must be shipped with that licence`);
    return `\n${'='.repeat(78)}\n${title}\n${'='.repeat(78)}\n\n${readFileSync(path, 'utf8')}`;
  });
  return INTRODUCTION + sections.join('');
}
