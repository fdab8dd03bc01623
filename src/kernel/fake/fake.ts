// A kernel in memory: a model of Linux's loader, with no keyring and no code run.
import { expected, kernelError, KmodError, strerror } from '../../errors.js';
import { moduleNameOf } from '../../formats/names.js';
import { tryStat } from '../../io/files.js';
import { applyEdits } from '../../module/edit.js';
import { type Linkage, readLinkage } from '../../module/linkage.js';
import { ModuleReader } from '../../module/reader.js';
import type { ModuleTree, Tree } from '../../tree/tree.js';
import { admit } from './loader.js';
import { type FakeState, fileStore, memoryStore } from './state.js';
import { type KernelIdentity, readIdentity } from '../rules/identity.js';
import type { Kernel, LoadedModule, LoadRequest } from '../kernel.js';
import { errnoOfBadElf, judgeUnload } from '../rules/loader.js';
import { readPolicy } from '../rules/policy.js';
import { constantStatus, runInShell } from '../shell.js';

export interface FakeKernelOptions<Played = Tree> {
  /** The tree whose kernel it plays. Without one it takes modules of any build. */
  tree?: Played;
  /** Keeps the state in this file, which several processes may share. */
  stateFile?: string;
  /** Lets `install` and `remove` rules run their commands on the host. Otherwise only `true` and `false` work. */
  runCommands?: boolean;
}

function listModules({ modules }: FakeState): LoadedModule[] {
  const holders = new Map(modules.map(({ name }) => [name, [] as string[]]));
  for (const { name, uses } of modules) for (const used of uses) holders.get(used)?.push(name);
  return modules.map(({ name, size, pins }) => {
    const users = holders.get(name)!;
    return { name, size, state: 'live', useCount: users.length + pins, holders: users };
  });
}

async function readImage(file: string, request: LoadRequest): Promise<Linkage> {
  try {
    return await new ModuleReader().withElf(file, (elf) => {
      // The real backend would fail here, on a name or a module that does not allow it.
      if (request.rename !== undefined) applyEdits(Buffer.from(elf.source.read(0, elf.source.size)), request);
      return readLinkage(elf, moduleNameOf(request.path));
    });
  } catch (caught) {
    const error = expected(caught);
    if (error.code !== 'KMOD_BAD_ELF') throw error;
    const errno = errnoOfBadElf(tryStat(file)?.size);
    throw kernelError(errno, `${strerror(errno)} (${error.message})`);
  }
}

export function fakeKernel({ tree, stateFile, runCommands }: FakeKernelOptions<ModuleTree> = {}): Kernel {
  const store = stateFile === undefined ? memoryStore() : fileStore(stateFile);
  let identity: Promise<KernelIdentity> | undefined;

  return {
    list: async () => listModules(store.read()),
    query: async (name) => listModules(store.read()).find((module) => module.name === name),
    parameters: async (name) => ({ ...store.read().modules.find((module) => module.name === name)?.parameters }),
    exportedSymbols: async () =>
      new Map(store.read().modules.flatMap(({ name, exports }) => exports.map((symbol) => [symbol.name, name]))),

    async load(request) {
      const module = await readImage(tree?.root.locate(request.path) ?? request.path, request);
      // The host's settings are its own kernel's, and not the fake's.
      const kernel = {
        identity: await (identity ??= readIdentity(tree)),
        policy: tree?.root.isImage ? readPolicy(tree) : {},
      };
      const errno = await store.update((state) => admit(state, module, kernel, request));
      if (errno !== undefined) throw kernelError(errno);
    },

    async unload(name, { force = false } = {}) {
      await store.update((state) => {
        const index = state.modules.findIndex((module) => module.name === name);
        const errno =
          index < 0 ? 'ENOENT' : judgeUnload({ ...state.modules[index]!, ...listModules(state)[index]! }, force);
        if (errno !== undefined) throw kernelError(errno);
        state.modules.splice(index, 1);
      });
    },

    async runCommand(command, environment) {
      const status = runCommands ? await runInShell(command, environment) : constantStatus(command);
      if (status !== undefined) return status;
      throw new KmodError('KMOD_REFUSED', `the fake kernel runs '${command}' only with KMOD_FAKE_COMMANDS=run`);
    },
  };
}
