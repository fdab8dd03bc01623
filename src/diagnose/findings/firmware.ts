import { basename, dirname } from 'node:path';
import { isGlob, matchesGlob } from '../../formats/glob.js';
import { type Field, fieldValues } from '../../module/fields.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, warning } from '../finding.js';
import { listOf } from '../wording.js';

/** Where the kernel looks, and in the forms that it takes. */
function isInstalled({ root, release }: ModuleTree, firmware: string): boolean {
  const places = ['/lib/firmware', '/usr/lib/firmware'].flatMap((top) =>
    [`/updates/${release}`, '/updates', `/${release}`, ''].map((below) => root.path(`${top}${below}/${firmware}`)),
  );
  const exists = (path: string): boolean => {
    if (!isGlob(firmware) || !root.stat(dirname(path))?.isDirectory()) return root.stat(path) !== undefined;
    return root.list(dirname(path)).some(({ name }) => matchesGlob(basename(path), name));
  };
  return places.some((path) => ['', '.xz', '.zst'].some((suffix) => exists(path + suffix)));
}

export function missingFirmware(tree: ModuleTree, module: string, fields: Field[]): Finding[] {
  const wanted = [...new Set(fieldValues(fields, 'firmware'))];
  const missing = wanted.filter((firmware) => !isInstalled(tree, firmware));
  if (missing.length === 0) return [];
  const share = wanted.length > 1 ? ` (${missing.length} of ${wanted.length})` : '';
  return [
    warning('missing-firmware', `${module} may ask for firmware that is not installed${share}: ${listOf(missing)}`, {
      module,
      remedy: 'It loads without; if your device needs one of these, install it under /lib/firmware.',
    }),
  ];
}
