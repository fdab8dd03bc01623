// Indexes are compatible both ways: libkmod reads ours, and we read those of an older kmod.
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { makeImage, withDemo } from '../support/image.js';
import { copyKernel, lab, referenceTool } from '../support/lab.js';
import { KMOD, kmod, mustRun, PROJECT, run, scratch } from '../support/run.js';

type Kernel = ReturnType<typeof copyKernel>;
type NameKind = keyof ReturnType<typeof namesIn>;

const NAME_KINDS: NameKind[] = ['modules', 'aliases', 'symbols', 'built-ins', 'built-in aliases'];
const lines = (text: string) => text.split('\n').filter((line) => line !== '' && !line.startsWith('#'));

async function indexedBy(depmod: string[]) {
  const kernel = copyKernel('cloud', scratch());
  await mustRun([...depmod, '-C', scratch(), '-b', kernel.root, kernel.release]);
  return kernel;
}

/** All that the tree should answer to, taken from its text files. */
function namesIn({ tree }: Kernel) {
  const read = (file: string) => readFileSync(join(tree, file), 'utf8');
  const modules = (file: string) => lines(read(file)).map((path) => basename(path, '.ko'));
  const patterns = (file: string) => lines(read(file)).map((line) => line.replace(/^alias (.*) \S+$/, '$1'));
  const instanceOf = (pattern: string) => pattern.replace(/\[(.)[^\]]*\]/g, '$1').replace(/[*?]/g, '0');
  const builtinPatterns = read('modules.builtin.modinfo').match(/(?<=\.alias=)[^\0]+/g);
  return {
    modules: modules('modules.order'),
    aliases: [...new Set(patterns('modules.alias').map(instanceOf))],
    symbols: patterns('modules.symbols'),
    'built-ins': modules('modules.builtin'),
    'built-in aliases': builtinPatterns.map(instanceOf),
  };
}

describe("the reference's libkmod", () => {
  let ours: Kernel, reference: Kernel;
  let lookupProgram: string[];

  beforeAll(async () => {
    const libraries = join(lab('kmod'), 'usr/lib/x86_64-linux-gnu');
    const program = join(scratch(), 'libkmod-lookup');
    const inputs = [join(PROJECT, 'test/support/libkmod-lookup.c'), join(libraries, 'libkmod.so.2')];
    // The library needs a newer libc than the host may have, so it runs on its own loader.
    await mustRun(['cc', '-Wall', '-Werror', '-Wl,--allow-shlib-undefined', '-o', program, ...inputs]);
    lookupProgram = [join(libraries, 'ld-linux-x86-64.so.2'), '--library-path', libraries, program];
    [ours, reference] = await Promise.all([indexedBy([...KMOD, 'depmod']), indexedBy([referenceTool('depmod')])]);
  });

  async function lookUp(tree: string, names: string[]) {
    const mapped = await mustRun([...lookupProgram, 'mapped', tree, ...names]);
    expect(await mustRun([...lookupProgram, 'streamed', tree, ...names])).toBe(mapped);
    return lines(mapped);
  }

  test.each(NAME_KINDS)('finds all %s of a real kernel in our indexes, as it does in its own', async (kind) => {
    const names = namesIn(reference)[kind];
    expect(names.length).toBeGreaterThan(50);
    const found = await lookUp(ours.tree, names);
    expect(found.filter((line) => line.endsWith('(not found)'))).toEqual([]);
    expect(found).toEqual(await lookUp(reference.tree, names));
  });

  test('finds modules from outside modules.order, which we place differently', async () => {
    const { directory } = await makeImage(
      withDemo({
        modules: {
          'extra/zebra.ko': { fields: { alias: 'animal:z[a-e]*' }, imports: ['ant_walk'] },
          'updates/ant-hill.ko': { exports: ['ant_walk'], imports: ['llc_open'] },
        },
        builtin: { inner: { alias: 'fs-inner' } },
      }),
    );
    const names = ['ant-hill', 'animal:zebu', 'animal:zorilla', 'symbol:ant_walk', 'inner', 'fs-inner'];
    expect(await lookUp(directory, names)).toEqual([
      'ant-hill ant_hill updates/ant-hill.ko llc',
      'animal:zebu zebra extra/zebra.ko llc ant_hill',
      'animal:zorilla (not found)',
      'symbol:ant_walk ant_hill updates/ant-hill.ko llc',
      'inner inner (no file)',
      'fs-inner inner (no file)',
    ]);
  });
});

describe("our modprobe, with kmod 30's indexes,", () => {
  let kernel: Kernel;
  beforeAll(async () => {
    kernel = await indexedBy([referenceTool('depmod', 'kmod30')]);
  });

  async function answerOfBoth(args: string[]) {
    const common = ['-C', scratch(), '-d', kernel.root, '-S', kernel.release, ...args];
    const [ours, reference] = await Promise.all([
      kmod(['modprobe', ...common]),
      run([referenceTool('modprobe'), ...common]),
    ]);
    expect(ours).toEqual(reference);
    return ours;
  }

  test('is given the layout that has the root after its children', () => {
    const index = readFileSync(join(kernel.tree, 'modules.dep.bin'));
    const rootOffset = index.readUInt32BE(8) & 0x0fffffff;
    expect(rootOffset).toBeGreaterThan(index.length / 2);
  });

  describe.each(['--resolve-alias', '--show-depends'])('under %s', (query) => {
    test.each(NAME_KINDS)('answers for all %s as the reference does', async (kind) => {
      const names = namesIn(kernel)[kind];
      const { stdout } = await answerOfBoth(['--all', query, ...names]);
      expect(lines(stdout).length).toBeGreaterThanOrEqual(Math.max(names.length, 50));
    });

    test('misses what the reference misses', async () => {
      const { stderr } = await answerOfBoth(['--all', query, 'bridg', 'bridges', 'symbol:br_', 'pci:v']);
      expect(lines(stderr)).toHaveLength(4);
    });
  });

  test('lists every alias and symbol as the reference does', async () => {
    const { stdout } = await answerOfBoth(['--showconfig']);
    expect(lines(stdout).length).toBeGreaterThan(namesIn(kernel).symbols.length);
  });
});
