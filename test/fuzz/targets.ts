// Each parser, with valid inputs to start from. A target must either return or throw a KmodError.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { cpio } from '../../fixtures/cpio.js';
import { buildModule } from '../../fixtures/module.js';
import { appendSignature, makeSigner, signModule } from '../../fixtures/sign.js';
import { parseDepmodConfig } from '../../src/config/depmod.js';
import { logicalLines } from '../../src/config/lines.js';
import { ModprobeConfig, softdepWords } from '../../src/config/modprobe.js';
import { Elf } from '../../src/formats/elf.js';
import { matchesGlob } from '../../src/formats/glob.js';
import { searchesRegex } from '../../src/formats/regex.js';
import { decodeSavedText } from '../../src/formats/saved-text.js';
import { parseShell } from '../../src/formats/shell-parser.js';
import { bufferSource } from '../../src/formats/source.js';
import { parseSymbolMap, parseSymvers } from '../../src/formats/symbol-lists.js';
import { decodeBytes } from '../../src/formats/text.js';
import { TrieReader } from '../../src/formats/trie-reader.js';
import { TrieWriter } from '../../src/formats/trie-writer.js';
import { parseState } from '../../src/kernel/fake/state.js';
import { judgeLoad } from '../../src/kernel/rules/loader.js';
import { readContents } from '../../src/machine/initramfs/contents.js';
import { unpack } from '../../src/machine/initramfs/unpack.js';
import { decompress, detectCompression } from '../../src/module/decompress.js';
import { applyEdits } from '../../src/module/edit.js';
import { readModule } from '../../src/module/info.js';
import { readLinkage } from '../../src/module/linkage.js';
import { expandCommand } from '../../src/probe/command.js';
import { possibleCalls } from '../../src/probe/follow.js';
import { streamSource } from '../support/stream-source.js';

const DESCRIPTION = {
  exports: ['given', { name: 'gpl', gplOnly: true, namespace: 'NS' }],
  imports: ['taken', { name: 'maybe', weak: true }],
  parameters: { n: 'int: Help', list: 'array of bool' },
};
const MODULE = buildModule('m', DESCRIPTION);
const texts = (...samples: string[]) =>
  samples.flatMap((text) => [Buffer.from(text), Buffer.from(`\ufeff${text}`, 'utf16le')]);
const linesOf = (bytes: Buffer) => ({ lines: logicalLines('file', decodeSavedText(bytes).text), problems: [] });
const compressed = (command: string, input = MODULE) => execFileSync('sh', ['-c', command], { input });

const COMPRESSED = [
  ...['xz -C crc32', 'xz -C sha256 --block-size=700', 'xz -C none --x86 --lzma2', 'zstd -19', 'zstd --no-check'].map(
    (command) => compressed(command),
  ),
  compressed(`zstd --stream-size=${MODULE.length}`),
  gzipSync(MODULE),
].flatMap((bytes) => [bytes, Buffer.concat([bytes, bytes])]);

const ARCHIVE = cpio([
  { name: 'lib', target: 'usr/lib' },
  { name: 'etc/modprobe.d/a.conf', target: '/lib/rules' },
  { name: 'etc/modprobe.d/b.conf', inode: 3 },
  { name: 'usr/lib/rules', inode: 3, data: 'blacklist m' },
  { name: 'usr/lib/modules/6.1/m.ko', data: 'module' },
]);
const IMAGES = ['gzip', 'xz -C crc32 --block-size=300', 'zstd'].map((command) =>
  Buffer.concat([cpio({}), compressed(command, ARCHIVE), compressed(command, ARCHIVE)]),
);
const unpacker = (portable: boolean) => (bytes: Buffer) =>
  unpack(streamSource(bytes), { policy: () => undefined, onEntry() {}, portable });

function sampleIndex() {
  const writer = new TrieWriter();
  ['pci:v*', 'pci:v1d*', 'pci:v1d[0-3]?', 'alpha', 'alps', 'alps', ''].forEach((key, at) =>
    writer.add(key, `m${at}`, at),
  );
  return Buffer.from(writer.toBytes());
}

async function useModule(bytes: Buffer) {
  await readModule(bytes);
  const linkage = readLinkage(new Elf(bufferSource(bytes)), 'm');
  judgeLoad(
    linkage,
    { build: linkage, policy: {}, isLoaded: () => false, findExport: () => undefined },
    { options: 'n=1 list=y' },
  );
  applyEdits(bytes, { forceVermagic: true, forceModversion: true, rename: 'other' });
}

const decoder = (portable: boolean) => (bytes: Buffer) =>
  detectCompression(bytes) && decompress(detectCompression(bytes), bytes, { portable });

export const TARGETS: Record<string, { samples: Buffer[]; use: (bytes: Buffer) => unknown }> = {
  elf: {
    samples: [
      MODULE,
      buildModule('m', { ...DESCRIPTION, bits: 32, byteOrder: 'big', versions: 'extended', absoluteCrcs: true }),
    ],
    use: useModule,
  },
  signature: {
    samples: [
      signModule(Buffer.alloc(0), makeSigner('Key', 1)),
      appendSignature(Buffer.alloc(0), Buffer.from('Name12sig'), [1, 4, 1, 4, 2]),
    ],
    use: (bytes) => useModule(Buffer.concat([MODULE, bytes])),
  },
  'system decoders': { samples: COMPRESSED, use: decoder(false) },
  'portable decoders': { samples: COMPRESSED, use: decoder(true) },
  cpio: {
    samples: [ARCHIVE, Buffer.concat([ARCHIVE, ARCHIVE])],
    use: (bytes) => readContents(streamSource(bytes), { wants: () => true, examine: async (name) => name }),
  },
  'initramfs, system decoders': { samples: IMAGES, use: unpacker(false) },
  'initramfs, portable decoders': { samples: IMAGES, use: unpacker(true) },
  shell: {
    samples: [
      Buffer.from(
        'a=1; if ! [ -e "$a" ]; then modprobe -i m $CMDLINE_OPTS && { echo $(uname -r) `b` $((1+2)) ${c:-d} >&2; }; fi | cat <<E\nx\nE\nfor m in a b; do case $m in a|b) (rmmod $m);; esac; done',
      ),
    ],
    use: (bytes) => (
      parseShell(decodeBytes(bytes)),
      possibleCalls(expandCommand(decodeBytes(bytes), 'm', 'a=;b'), '6.1')
    ),
  },
  index: {
    samples: [sampleIndex()],
    use(bytes) {
      const reader = new TrieReader(bufferSource(bytes));
      return [reader.get('alps'), reader.match('pci:v1d2x'), [...reader.entries()]];
    },
  },
  'modprobe.d': {
    samples: texts(
      'alias a-[b-c]* d\r\noptions m a="b c" \\\n d\ninstall m "$CMDLINE_OPTS"\nsoftdep m pre: a post: b\n"m.p=a b" modprobe.blacklist=a,b',
    ),
    use(bytes) {
      const config = new ModprobeConfig(linesOf(bytes), { file: 'cmdline', line: 1, text: decodeBytes(bytes) });
      const options = config.options.rules.map(({ value }) => value).join(' ');
      return [
        config.alias.matching('a_bx'),
        config.softdep.rules.map(softdepWords),
        expandCommand(config.install.first('m')?.value ?? '', 'm', options),
      ];
    },
  },
  'depmod.d': {
    samples: texts('search a built-in\noverride m ^6\\\\.(1|2)+[[:digit:]]{1,2} x\nexternal * /opt\nexclude a b\n'),
    use: (bytes) => parseDepmodConfig(linesOf(bytes), '6.12.0-amd64'),
  },
  patterns: {
    samples: [Buffer.from('a*[!b-d[:alpha:]]?\\**x|(y{2,3})+$')],
    use: (bytes) => [
      matchesGlob(decodeBytes(bytes), decodeBytes(bytes).repeat(2)),
      searchesRegex(decodeBytes(bytes), 'a1b*yyy'),
    ],
  },
  'symbol lists': {
    samples: texts('0x12\tname\tvmlinux\tEXPORT_SYMBOL_GPL\tNS\nffff r __ksymtab_name\t[module]\n'),
    use: (bytes) => [
      parseSymvers(decodeSavedText(bytes).text, () => {}),
      parseSymbolMap(decodeSavedText(bytes).text, '_', () => {}),
    ],
  },
  'state file': {
    samples: [readFileSync(join(import.meta.dirname, '../../fixtures/fake-kernel-1.json'))],
    use: (bytes) => parseState(bytes.toString()),
  },
};
