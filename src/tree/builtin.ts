// modules.builtin.modinfo: the fields of built-in modules, as `module.name=value` strings, each ended by a NUL.
import { splitOnce, splitStrings } from '../formats/text.js';
import { type Field, parseField } from '../module/fields.js';

export function parseBuiltinFields(bytes: Buffer): [module: string, field: Field][] {
  return splitStrings(bytes).flatMap((entry) => {
    const [module, field] = splitOnce(entry, '.');
    return field === undefined ? [] : [[module, parseField(field)]];
  });
}
