// The package, installed with the README's commands and as a dependency, by each package manager.
import { copyFileSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { writeFile } from '../../fixtures/image.js';
import { failed, makeImage, ok } from '../support/image.js';
import {
  cloneOf,
  emptyProject,
  fetchNewerTools,
  type Host,
  makeHost,
  readmeCommands,
  snapshotRepository,
  SYSTEM_KMOD,
} from '../support/install.js';
import { copyKernel } from '../support/lab.js';
import { observations, observerEnvironment } from '../support/observer.js';
import { KMOD, mustRun, PROJECT, run, type RunOptions, scratch } from '../support/run.js';

const PREBUILDS = `prebuilds/${process.platform}-${process.arch}`;
const developmentTool = (name: string) => join(PROJECT, 'node_modules/.bin', name);

interface Installation {
  host: Host;
  /** The package's own folder. */
  directory: string;
  kmod: string;
}

const README_PATHS = { directory: '/opt/kmod-ts/lib/node_modules/kmod-ts', kmod: '/usr/local/bin/kmod-ts' };

let repository: string, newerTools: string;
/** What the README's commands for a clone make with this machine's npm. */
let first: Awaited<ReturnType<typeof installFromClone>>;
let fromCheckout: { root: string; files: string[]; indexes: string };

const hashesIn = (cwd: string) => mustRun(['sh', '-c', 'sha256sum modules.*'], { cwd });

async function installFromClone(host: Host) {
  const clone = await cloneOf(repository);
  await host.type(readmeCommands('npm pack'), clone);
  const tarball = readdirSync(clone).find((file) => file.endsWith('.tgz'));
  return { host, ...README_PATHS, clone, tarball: join(clone, tarball) };
}

async function installFromGit(host: Host): Promise<Installation> {
  await host.type(readmeCommands('git+URL').replace('git+URL', `git+file://${repository}`));
  return { host, ...README_PATHS };
}

async function installAsDependency(host: Host, command: string) {
  const project = emptyProject();
  await host.type(`${command} "$TARBALL"`, project, { TARBALL: first.tarball, CC: '/nonexistent' });
  const directory = realpathSync(join(project, 'node_modules/kmod-ts'));
  return { host, project, directory, kmod: join(project, 'node_modules/.bin/kmod') };
}

/** The main thread takes over from a worker that fails, so correct output alone does not show that one ran. */
async function runWithWorker(
  { host, directory }: Installation,
  bundle: string,
  command: string[],
  options?: RunOptions,
) {
  const log = join(scratch(), 'log');
  const stdout = await host.mustRun(command, { ...options, env: { ...options?.env, ...observerEnvironment(log) } });
  const [{ workers, addon }] = observations(log);
  expect(workers).toMatchObject([{ file: join(directory, 'dist/cli', bundle), errors: [] }]);
  expect(workers[0].results).toBeGreaterThan(0);
  return { stdout, addon };
}

async function expectToIndex(installed: Installation) {
  const { root, tree } = copyKernel('cloud', scratch());
  const env = { KMOD_ROOT: root };
  const { addon } = await runWithWorker(installed, 'scan-worker.cjs', [installed.kmod, 'depmod'], { env });
  expect(await hashesIn(tree)).toBe(fromCheckout.indexes);
  return { addon };
}

/** This machine's kernel is safe twice over: the host has no CAP_SYS_MODULE, and the file is not a module. */
const tryToLoad = (host: Host, insmod: string[]) =>
  host.run([...insmod, writeFile(join(scratch(), 'text.ko'), 'This is not a module.')]);
/** A kernel without module support gives the second answer. */
const REFUSED_BY_KERNEL = failed(
  expect.stringMatching(/could not insert module \S+: (Operation not permitted|Function not implemented)\n$/),
);

beforeAll(async () => {
  repository = await snapshotRepository();
  newerTools = await fetchNewerTools();
  first = await installFromClone(makeHost());

  const { root, tree } = copyKernel('cloud', scratch());
  await mustRun([...KMOD, 'depmod'], { env: { KMOD_ROOT: root } });
  const paths = readdirSync(tree, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ko.xz'));
  fromCheckout = { root, files: paths.map((path) => join(tree, path)), indexes: await hashesIn(tree) };
});

test('the tests for npm 12 run npm 12', async () => {
  expect(await makeHost(newerTools).type('npm --version; npm config get prefix')).toMatch(/^12\..*\n\/usr\n$/);
});

test('building and packing leave a clone unchanged', async () => {
  expect(await mustRun(['git', 'status', '--porcelain'], { cwd: first.clone })).toBe('');
});

describe('the tarball', () => {
  const NEEDED = [
    /^package\.json$/,
    /^LICENSE$/,
    /^README\.md$/,
    /^bin\/kmod\.cjs$/,
    /^dist\/cli\/[\w-]+\.cjs$/,
    /^dist\/lib\/index\.js$/,
    /^dist\/lib\/index\.d\.ts$/,
    ...['kmod', 'kmod\\.node', 'LICENSES\\.txt'].map((name) => new RegExp(`^${PREBUILDS}/${name}$`)),
    /^src\/native\/(\w+\.[ch]|compile\.mjs)$/,
    /^docs\/[\w-]+\.md$/,
    /^man\/[\w.]+\.[58]$/,
  ];

  test('contains what users need and nothing else', async () => {
    const listing = await mustRun(['tar', '--list', '--file', first.tarball]);
    const files = listing
      .trimEnd()
      .replaceAll(/^package\//gm, '')
      .split('\n');
    expect(files.filter((file) => !NEEDED.some((pattern) => pattern.test(file)))).toEqual([]);
    expect(NEEDED.filter((pattern) => !files.some((file) => pattern.test(file)))).toEqual([]);
  });

  test('passes publint', async () => {
    expect(await mustRun([developmentTool('publint'), '--strict', first.tarball])).toContain('All good!');
  });

  test('has an addon that asks for no particular C library or version of one', async () => {
    const headers = await mustRun(['objdump', '-p', '-T', join(first.clone, PREBUILDS, 'kmod.node')]);
    expect(headers).toContain('dlopen');
    expect(headers).not.toMatch(/NEEDED|GLIBC_/);
  });
});

describe.each([
  { way: "the README's commands for a clone", install: async () => first },
  { way: "the README's commands for a clone, on npm 12", install: () => installFromClone(makeHost(newerTools)) },
  { way: "the README's commands for git", install: () => installFromGit(makeHost()), fromGit: true },
  {
    way: "the README's commands for git, on npm 12",
    install: () => installFromGit(makeHost(newerTools)),
    fromGit: true,
  },
  { way: 'pnpm, with no compiler', install: () => installAsDependency(makeHost(newerTools), 'pnpm add') },
])('installed by $way', ({ install, fromGit }) => {
  let installed: Installation;
  beforeAll(async () => {
    installed = await install();
  });

  test("it leaves the system's kmod alone, and adds nothing else to /usr but its own name", async () => {
    const { host, kmod } = installed;
    const added = kmod.startsWith('/usr/') ? [kmod.slice(1)] : [];
    expect(await host.changesToUsr()).toEqual(['usr/bin/kmod', ...added]);
    expect(await host.mustRun(['cat', '/usr/bin/kmod'])).toBe(SYSTEM_KMOD);
  });

  test('it indexes a real tree as the checkout does, with its own worker and addon', async () => {
    expect(await expectToIndex(installed)).toEqual({ addon: join(installed.directory, PREBUILDS, 'kmod.node') });
  });

  test('it reaches the system call, directly and through kmod links', async () => {
    const [{ host, kmod }, links] = [installed, scratch()];
    expect(await tryToLoad(host, [kmod, 'insmod'])).toEqual(REFUSED_BY_KERNEL);
    expect(await host.run([kmod, 'links', links])).toEqual(ok());
    expect(await tryToLoad(host, ['env', '-i', join(links, 'insmod')])).toEqual(REFUSED_BY_KERNEL);
    expect(await mustRun(['head', '-c', '2', join(links, 'insmod')])).toBe(fromGit ? '#!' : '\x7fE');
  });

  test('its help says which parts are present', async () => {
    const help = await installed.host.mustRun([installed.kmod, 'help']);
    expect(help).toMatch(/Native addon .*\n +present\n/);
    expect(/Standalone executable .*\n +(\w+)/.exec(help)[1]).toBe(fromGit ? 'missing' : 'present');
  });
});

describe("after the README's commands for a clone", () => {
  test("it reads a real tree's modules with its other worker", async () => {
    const args = ['modinfo', '-F', 'name', ...fromCheckout.files];
    const { stdout } = await runWithWorker(first, 'batch-worker.cjs', [first.kmod, ...args]);
    expect(stdout).toBe(await mustRun([...KMOD, ...args]));
  });

  test('it loads real modules on the fake kernel, through links that need no PATH', async () => {
    const [{ host, kmod }, links] = [first, scratch()];
    await host.mustRun([kmod, 'links', links]);
    const env = ['env', '-i', `KMOD_ROOT=${fromCheckout.root}`, `KMOD_BACKEND=fake:${join(scratch(), 'kernel.json')}`];
    expect(await host.run([...env, join(links, 'modprobe'), 'bridge'])).toEqual(ok());
    const table = await host.mustRun([...env, join(links, 'lsmod')]);
    expect(table.match(/^\w+/gm)).toEqual(['Module', 'bridge', 'stp', 'llc']);
  });

  test('the lines for the startup file make kmod our command, with completion', async () => {
    const script = `shopt -s expand_aliases\n${readmeCommands('alias')}kmod --version\ncomplete -p kmod`;
    expect(await first.host.type(script)).toMatch(/^kmod-ts .*\ncomplete -F \w+ kmod\n/m);
  });

  test("the commands that replace the system's tools and restore them work", async () => {
    const [replace, restore] = readmeCommands('links --force').trimEnd().split('\n');
    await first.host.type(`ln -sf ../bin/kmod /usr/sbin/modprobe\n${replace}`);
    expect(await first.host.mustRun(['/usr/sbin/modprobe', '--version'])).toContain('\nkmod-ts ');
    await first.host.type(restore);
    expect(await first.host.mustRun(['cat', '/usr/sbin/modprobe'])).toBe(SYSTEM_KMOD);
  });

  test('man reads each page where the README says', async () => {
    const pages = readdirSync(join(PROJECT, 'man'));
    expect(pages).toContain('modprobe.8');
    for (const page of pages) {
      expect(await first.host.mustRun(['man', '-l', join(first.directory, 'man', page)])).toContain('NAME');
    }
  });

  // This is last because it changes the installation.
  test('an installation from git replaces it', async () => {
    const { host, directory, kmod } = await installFromGit(first.host);
    expect(await host.mustRun(['ls', '-A', join(directory, '..')])).toBe('kmod-ts\n');
    expect(await host.mustRun(['ls', join(directory, PREBUILDS)])).toBe('kmod.node\n');
    expect(await host.mustRun([kmod, 'links', '--help'])).toContain('--force');
  });
});

describe('installed as a dependency by npm, with no compiler', () => {
  let installed: Awaited<ReturnType<typeof installAsDependency>>;
  beforeAll(async () => {
    installed = await installAsDependency(makeHost(), 'npm install');
  });

  test("a TypeScript program type-checks against it without Node's types, and runs", async () => {
    const cwd = installed.project;
    copyFileSync(join(PROJECT, 'test/support/library-user.mts'), join(cwd, 'main.mts'));
    const compilerOptions = { strict: true, module: 'nodenext', target: 'es2022', lib: ['es2022'], types: [] };
    writeFile(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['main.mts'] }));
    expect(await run([developmentTool('tsc')], { cwd })).toEqual(ok());

    const command = [process.execPath, 'main.mjs', copyKernel('cloud', scratch()).root, 'bridge'];
    const { stdout } = await runWithWorker(installed, 'scan-worker.cjs', command, { cwd });
    expect(JSON.parse(stdout)).toEqual({
      modules: fromCheckout.files.length,
      verdict: 'loads',
      loaded: ['llc', 'stp', 'bridge'],
      refusal: 'KMOD_BAD_ELF',
    });
  });

  describe('on a machine where the packaged addon does not load', () => {
    beforeAll(() => void writeFile(join(installed.directory, PREBUILDS, 'kmod.node'), 'for another machine'));

    test('it indexes a real tree, and reads each kind of compression', async () => {
      expect(await expectToIndex(installed)).toEqual({ addon: null });
      const { env } = await makeImage();
      const names = await mustRun([installed.kmod, 'modinfo', '-F', 'name', 'llc', 'stp', 'tun'], { env });
      expect(names).toBe('llc\nstp\ntun\n');
    });

    test('a real load says how to compile the addon, and that works', async () => {
      const { host, kmod } = installed;
      const { status, stderr } = await tryToLoad(host, [kmod, 'insmod']);
      expect(status).toBe(1);
      const [complaint, remedy] = stderr.split(' and run: ');
      expect(complaint).toMatch(/^insmod: ERROR: .*the native addon does not load \(.+\); install a C compiler$/);
      await mustRun(['sh', '-c', remedy]);
      expect(await tryToLoad(host, [kmod, 'insmod'])).toEqual(REFUSED_BY_KERNEL);
    });
  });
});
