// Each text file that we read, in each way that editors save it, gives the clean file's result.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { depmod } from '../../src/index.js';
import { configuredRules } from '../../src/tree/effective-config.js';
import { makeImage } from '../support/image.js';

const crlf = (text: string) => text.replaceAll('\n', '\r\n');
const utf16 = (text: string) => Buffer.from(crlf(text), 'utf16le');
const WAYS: Record<string, (text: string) => string | Buffer> = {
  clean: (text) => text,
  CRLF: crlf,
  CR: (text) => text.replaceAll('\n', '\r'),
  'a BOM': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => utf16(`\ufeff${text}`),
  'UTF-16BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 without a mark': utf16,
  'a Latin-1 comment': (text) => Buffer.from(`${text}# café\n`, 'latin1'),
  'no-break spaces': (text) => text.replaceAll(' ', '\u00a0'),
  'Latin-1 no-break spaces': (text) => Buffer.from(text.replaceAll(' ', '\u00a0'), 'latin1'),
  'an indented comment': (text) => `${text} \t# comment\n`,
  'no final newline': (text) => text.trimEnd(),
};

test.each(Object.keys(WAYS))('%s', async (way) => {
  const texts = {
    'etc/modprobe.d/a.conf': 'blacklist z\noptions a p=1 \\\n q=2\n',
    'etc/depmod.d/a.conf': 'search extra built-in\nexclude skipped\n',
    '@/modules.order': 'kernel/z.ko\nkernel/a.ko\n',
    '@/modules.builtin': 'kernel/core.ko\nkernel/more.ko\n',
    'System.map': 'ff r __ksymtab_first\nff r __ksymtab_module_layout\n',
    'Module.symvers': '0x1\tfirst\tvmlinux\tEXPORT_SYMBOL\n0x2\tmodule_layout\tvmlinux\tEXPORT_SYMBOL\n',
  };
  const versioned = { imports: [{ name: 'first', crc: 1 }], layoutCrc: 2 };
  const modules = Object.fromEntries(
    ['kernel/a', 'kernel/z', 'kernel/t', 'extra/t', 'skipped/s'].map((path) => [`${path}.ko`, versioned]),
  );
  const files = Object.fromEntries(Object.entries(texts).map(([path, text]) => [path, WAYS[way](text)]));
  const { root, directory, open } = await makeImage({ modules, files });

  for (const list of [{ systemMap: join(root, 'System.map') }, { symvers: join(root, 'Module.symvers') }]) {
    expect((await depmod({ root, reportUnknownSymbols: true, ...list })).problems).toEqual([]);
  }
  expect(readFileSync(join(directory, 'modules.dep'), 'utf8')).toBe('kernel/z.ko:\nkernel/a.ko:\nextra/t.ko:\n');
  const tree = open();
  expect([tree.isBuiltin('core'), tree.isBuiltin('more')]).toEqual([true, true]);
  expect(configuredRules(tree).map(({ name, value, line }) => [line, name, value])).toEqual([
    [1, 'z', ''],
    [2, 'a', 'p=1  q=2'],
  ]);
  expect(tree.config.problems.filter(({ kind }) => kind !== 'encoding')).toEqual([]);
});
