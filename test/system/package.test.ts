// The package, installed in each way that a user might.
import { copyFileSync, existsSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { makeImage, ok } from '../support/image.js';
import {
  type Installation,
  installAsDependency,
  installGlobally,
  npm,
  snapshotRepository,
} from '../support/install.js';
import { copyKernel } from '../support/lab.js';
import { observations, observerEnvironment } from '../support/observer.js';
import { KMOD, mustRun, PROJECT, run, type RunOptions, scratch } from '../support/run.js';

const ADDON = 'dist/native/kmod.node';
const developmentTool = (name: string) => join(PROJECT, 'node_modules/.bin', name);

let gitUrl: string, clone: string, tarball: string;
let builtByCi: string[];
let fromCheckout: { root: string; files: string[]; indexes: string; names: string };

const hashesIn = (cwd: string) => mustRun(['sh', '-c', 'sha256sum modules.*'], { cwd });

async function observed(command: string[], { env, cwd }: RunOptions = {}) {
  const log = join(scratch(), 'log');
  const stdout = await mustRun(command, { cwd, env: { ...env, ...observerEnvironment(log) } });
  return { stdout, ...observations(log)[0] };
}

/** The main thread covers for a worker that fails, so right output alone does not show that one ran. */
function expectWorkFrom(workers: Awaited<ReturnType<typeof observed>>['workers'], directory: string, bundle: string) {
  expect(workers).toMatchObject([{ file: join(directory, 'dist/cli', bundle), errors: [] }]);
  expect(workers[0].results).toBeGreaterThan(0);
}

const moduleFiles = (tree: string) =>
  readdirSync(tree, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.ko.xz'))
    .map((path) => join(tree, path));

beforeAll(async () => {
  gitUrl = `git+file://${await snapshotRepository()}`;
  clone = scratch();
  await mustRun(['git', 'clone', gitUrl.slice('git+'.length), clone]);
  await npm(['ci'], clone);
  builtByCi = readdirSync(join(clone, 'dist'), { recursive: true, encoding: 'utf8' });
  await npm(['pack'], clone);
  tarball = join(
    clone,
    readdirSync(clone).find((file) => file.endsWith('.tgz')),
  );

  const { root, tree } = copyKernel('cloud', scratch());
  const env = { KMOD_ROOT: root };
  await mustRun([...KMOD, 'depmod'], { env });
  const files = moduleFiles(tree);
  fromCheckout = {
    root,
    files,
    indexes: await hashesIn(tree),
    names: await mustRun([...KMOD, 'modinfo', '-F', 'name', ...files]),
  };
});

describe('a fresh clone', () => {
  test('is fully built by npm ci', () => {
    const expected = ['cli/launcher.cjs', 'cli/scan-worker.cjs', 'lib/index.js', 'lib/index.d.ts', 'native/kmod.node'];
    expect(builtByCi).toEqual(expect.arrayContaining(expected));
  });

  test('is left unchanged by it', async () => {
    expect(await mustRun(['git', 'status', '--porcelain'], { cwd: clone })).toBe('');
  });
});

describe('the tarball', () => {
  const NEEDED = [
    /^package\.json$/,
    /^LICENSE$/,
    /^README\.md$/,
    /^bin\/kmod\.cjs$/,
    /^dist\/cli\/[\w-]+\.cjs$/,
    /^dist\/lib\/index\.(js|d\.ts)$/,
    /^src\/native\/(\w+\.[ch]|compile\.mjs)$/,
    /^docs\/[\w-]+\.md$/,
    /^man\/[\w.]+\.[58]$/,
  ];

  test('holds what users need and nothing else', async () => {
    const listing = await mustRun(['tar', '--list', '--file', tarball]);
    const files = listing
      .trimEnd()
      .replaceAll(/^package\//gm, '')
      .split('\n');
    expect(files.filter((file) => !NEEDED.some((pattern) => pattern.test(file)))).toEqual([]);
    expect(NEEDED.filter((pattern) => !files.some((file) => pattern.test(file)))).toEqual([]);
  });

  test('leaves publint nothing to say', async () => {
    expect(await mustRun([developmentTool('publint'), '--strict', tarball])).toContain('All good!');
  });
});

test('a global installation from git replaces an earlier one', async () => {
  const { home, directory, kmod } = await installGlobally([tarball, '--ignore-scripts']);
  const leftover = writeFile(join(directory, 'leftover'), '');
  await installGlobally([gitUrl], { home });
  expect(existsSync(leftover)).toBe(false);
  expect(readdirSync(join(directory, '..'))).toEqual(['kmod-ts']);
  expect(await mustRun([kmod, 'links', '--help'])).toContain('--force');
});

interface Way {
  name: string;
  source: 'tarball' | 'git';
  global: boolean;
  flags?: string[];
  env?: Record<string, string>;
  withoutAddon?: boolean;
}

const WAYS: Way[] = [
  { name: 'globally from the tarball', source: 'tarball', global: true },
  { name: 'globally from git', source: 'git', global: true },
  { name: 'as a dependency from the tarball', source: 'tarball', global: false },
  { name: 'as a dependency from git', source: 'git', global: false },
  {
    name: 'globally without scripts',
    source: 'tarball',
    global: true,
    flags: ['--ignore-scripts'],
    withoutAddon: true,
  },
  {
    name: 'as a dependency without scripts',
    source: 'tarball',
    global: false,
    flags: ['--ignore-scripts'],
    withoutAddon: true,
  },
  {
    name: 'globally with no C compiler',
    source: 'tarball',
    global: true,
    env: { CC: '/nonexistent' },
    withoutAddon: true,
  },
];

describe.each(WAYS.map((way) => [way.name, way] as const))('installed %s', (_name, way) => {
  let installed: Installation;
  beforeAll(async () => {
    const args = [way.source === 'git' ? gitUrl : tarball, ...(way.flags ?? [])];
    installed = await (way.global ? installGlobally(args, { env: way.env }) : installAsDependency(args));
  });

  test('it indexes a real tree as the checkout does, with its own worker and addon', async () => {
    const { root, tree } = copyKernel('cloud', scratch());
    const { workers, addon } = await observed([installed.kmod, 'depmod'], { env: { KMOD_ROOT: root } });
    expect(await hashesIn(tree)).toBe(fromCheckout.indexes);
    expectWorkFrom(workers, installed.directory, 'scan-worker.cjs');
    expect(addon).toBe(way.withoutAddon ? null : join(installed.directory, ADDON));
  });

  test("it reads a real tree's modules with its other worker", async () => {
    const { stdout, workers } = await observed([installed.kmod, 'modinfo', '-F', 'name', ...fromCheckout.files]);
    expect(stdout).toBe(fromCheckout.names);
    expectWorkFrom(workers, installed.directory, 'batch-worker.cjs');
  });

  test('it loads real modules on the fake kernel, through links that need no PATH', async () => {
    const links = scratch();
    await mustRun([installed.kmod, 'links', links]);
    const env = {
      PATH: undefined,
      KMOD_ROOT: fromCheckout.root,
      KMOD_BACKEND: `fake:${join(scratch(), 'kernel.json')}`,
    };
    expect(await run([join(links, 'modprobe'), 'bridge'], { env })).toEqual(ok());
    const table = await mustRun([join(links, 'lsmod')], { env });
    expect(table.match(/^\w+/gm)).toEqual(['Module', 'bridge', 'stp', 'llc']);
  });

  test('it reads each kind of compression', async () => {
    const { env } = await makeImage();
    const names = await mustRun([installed.kmod, 'modinfo', '-F', 'name', 'llc', 'stp', 'tun'], { env });
    expect(names).toBe('llc\nstp\ntun\n');
  });

  if (way.global) {
    test('man finds each of its pages', async () => {
      const pages = readdirSync(join(PROJECT, 'man'));
      expect(pages).toContain('modprobe.8');
      for (const page of pages) {
        const found = await mustRun(['man', '--manpath', join(installed.home, 'share/man'), '--where', page]);
        expect(realpathSync(found.trim())).toBe(join(installed.directory, 'man', page));
      }
    });
  } else {
    test("a TypeScript program type-checks against it without Node's types, and runs", async () => {
      const cwd = installed.home;
      copyFileSync(join(PROJECT, 'test/support/library-user.mts'), join(cwd, 'main.mts'));
      const compilerOptions = { strict: true, module: 'nodenext', target: 'es2022', lib: ['es2022'], types: [] };
      writeFile(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['main.mts'] }));
      expect(await run([developmentTool('tsc')], { cwd })).toEqual(ok());

      const { root } = copyKernel('cloud', scratch());
      const { stdout, workers } = await observed([process.execPath, 'main.mjs', root, 'bridge'], { cwd });
      expect(JSON.parse(stdout)).toEqual({
        modules: fromCheckout.files.length,
        verdict: 'loads',
        loaded: ['llc', 'stp', 'bridge'],
        refusal: 'KMOD_BAD_ELF',
      });
      expectWorkFrom(workers, installed.directory, 'scan-worker.cjs');
    });
  }

  // Last, since it changes the installation.
  if (way.withoutAddon) {
    test('a real load says how to get the addon, and that works', async () => {
      // Two guards for this machine's kernel: there is no addon to call it with, and the file is no module.
      expect(existsSync(join(installed.directory, ADDON))).toBe(false);
      const { status, stderr } = await run([installed.kmod, 'insmod', writeFile(join(scratch(), 'empty.ko'), '')]);
      expect(status).toBe(1);
      const [complaint, remedy] = stderr.split(' and run: ');
      expect(complaint).toMatch(/^insmod: ERROR: .*the native addon is not built; install a C compiler$/);

      await mustRun(['sh', '-c', remedy]);
      const { addon } = await observed([installed.kmod, 'modinfo', fromCheckout.files[0]]);
      expect(addon).toBe(join(installed.directory, ADDON));
    });
  }
});
