// Firmware that a module names and the kernel would not find.
import { basename, dirname } from 'node:path';
import { isGlob, matchesGlob } from '../../formats/glob.js';
import { shellQuote } from '../../formats/shell-quote.js';
import { readAttribute } from '../../kernel/linux/sysfs.js';
import { type KernelConfig, mayBeRunning, readKernelConfig } from '../../kernel/rules/config.js';
import { type Field, fieldValues } from '../../module/fields.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, warning } from '../finding.js';
import { listOf } from '../wording.js';
import { givenOptions } from './parameters.js';

const FORMATS = [
  { suffix: '.zst', option: 'FW_LOADER_COMPRESS_ZSTD', command: 'zstd -d' },
  { suffix: '.xz', option: 'FW_LOADER_COMPRESS_XZ', command: 'xz -dk' },
];

type Format = (typeof FORMATS)[number];

/** Without a config, the kernel is assumed to read both formats. */
function isReadable({ suffix, option }: Format, config: KernelConfig | undefined): boolean {
  if (!config) return true;
  // Before Linux 5.19 there was one option, and it meant xz.
  return config.isEnabled(suffix === '.xz' && !config.setting(option) ? 'FW_LOADER_COMPRESS' : option);
}

/** The value of `firmware_class.path`: what sysfs shows, or else what the command line or modprobe.d sets. */
function customDirectory(tree: ModuleTree): string | undefined {
  const shown = mayBeRunning(tree) ? readAttribute(tree.root, '/sys/module/firmware_class/parameters/path') : undefined;
  const options = givenOptions(tree.config.options.named('firmware_class'));
  const path = shown ?? options.findLast(({ name }) => name === 'path')?.value;
  // The kernel's working directory is the root.
  return path ? path.replace(/^\/?/, '/') : undefined;
}

/** In the kernel's order. */
function searchPath(tree: ModuleTree): string[] {
  const { release, root } = tree;
  const standard = ['/lib/firmware', '/usr/lib/firmware'].flatMap((top) =>
    [`/updates/${release}`, '/updates', `/${release}`, ''].map((below) => top + below),
  );
  return [customDirectory(tree) ?? [], standard].flat().map((directory) => root.path(directory));
}

/** The name may be a pattern. */
function findFile({ root }: ModuleTree, directories: string[], name: string): string | undefined {
  const expand = (path: string): string[] => {
    if (!isGlob(name) || !root.stat(dirname(path))?.isDirectory()) return [path];
    const matches = root.list(dirname(path)).filter((entry) => matchesGlob(basename(path), entry.name));
    return matches.map((entry) => `${dirname(path)}/${entry.name}`);
  };
  return directories.flatMap((directory) => expand(`${directory}/${name}`)).find((path) => root.stat(path)?.isFile());
}

export function missingFirmware(tree: ModuleTree, module: string, fields: Field[]): Finding[] {
  const wanted = [...new Set(fieldValues(fields, 'firmware'))];
  if (wanted.length === 0) return [];
  const config = readKernelConfig(tree);
  const directories = searchPath(tree).filter((directory) => tree.root.stat(directory));
  const builtIn = config?.setting('EXTRA_FIRMWARE')?.value?.split(' ') ?? [];
  const suffixes = ['', ...FORMATS.filter((format) => isReadable(format, config)).map(({ suffix }) => suffix)];
  const missing = new Set(
    wanted.filter(
      (name) => !builtIn.includes(name) && !suffixes.some((end) => findFile(tree, directories, name + end)),
    ),
  );

  const findings: Finding[] = [];
  for (const { suffix, option, command } of FORMATS.filter((format) => !isReadable(format, config))) {
    const files = [...missing].flatMap((name) => {
      const file = findFile(tree, directories, name + suffix);
      if (file) missing.delete(name);
      return file ?? [];
    });
    if (files.length === 0) continue;
    const message = `${module} may ask for firmware that is installed only as ${listOf(files.map((file) => basename(file)))}, and the kernel is built without CONFIG_${option}`;
    // Firmware files are often links, which the decompressors follow only when forced.
    const remedy = `Decompress it: ${command}f ${files.map(shellQuote).join(' ')}`;
    findings.push(warning('missing-firmware', message, { module, at: files[0], remedy }));
  }
  if (missing.size === 0) return findings;
  const share = wanted.length > 1 ? ` (${missing.size} of ${wanted.length})` : '';
  const message = `${module} may ask for firmware that is not installed${share}: ${listOf([...missing])}`;
  const remedy =
    'The module loads without it. If your device needs one of these files, install it under /lib/firmware.';
  return [...findings, warning('missing-firmware', message, { module, remedy })];
}
