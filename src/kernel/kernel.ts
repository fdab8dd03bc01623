import { isMissing } from '../errors.js';
import { withUnderscores } from '../formats/names.js';

/** A module that is loaded in a kernel. */
export interface LoadedModule {
  name: string;
  /** In bytes. */
  size: number;
  state: 'live' | 'coming' | 'going';
  /** Null if the kernel was built without module unloading, and so keeps no count. */
  useCount: number | null;
  /** The modules that use its symbols. */
  holders: string[];
  /** Present if it has no exit function, and so cannot be unloaded. /proc/modules shows `[permanent]`. */
  permanent?: true;
}

/**
 * For each section name, such as `.text`, its address in hex with `0x`. A number would lose the low bits.
 * The address is null where the kernel hides it, as it does from all users but root.
 */
export type SectionAddresses = Record<string, string | null>;

export interface LoadRequest {
  path: string;
  /** The parameters, as one string. */
  options?: string;
  forceVermagic?: boolean;
  forceModversion?: boolean;
  /** Loads the module under this name. */
  rename?: string;
}

/**
 * The kernel that plans run on. To refuse, it throws an error whose `errno` or `code` is the errno's name, such as `EEXIST`.
 * Names have `_` for `-`.
 */
export interface Kernel {
  /** The newest first. */
  list(): Promise<LoadedModule[]>;
  /** Undefined if it is not loaded. With `stateOnly`, the caller reads only `state`, so a backend may skip other work. */
  query(name: string, options?: { stateOnly?: boolean }): Promise<LoadedModule | undefined>;
  load(request: LoadRequest): Promise<void>;
  unload(name: string, options?: { force?: boolean }): Promise<void>;
  /** The values of a loaded module's parameters, without those that cannot be read. */
  parameters?(name: string): Promise<Record<string, string>>;
  /** The addresses of a loaded module's sections. */
  sections?(name: string): Promise<SectionAddresses>;
  /** Runs an `install` or `remove` rule's shell command, and returns its status. Without this, such rules fail. */
  runCommand?(command: string, environment: Record<string, string>): Promise<number>;
  /** @internal Runs `work`, during which the kernel may save several changes at once. */
  batch?<T>(work: () => Promise<T>): Promise<T>;
  /** @internal Set by the Linux backend, whose /proc, /sys and /dev describe this kernel. */
  readonly isLinux?: true;
  /** @internal The symbols that are exported now, each with its module, or with null if the kernel exports it. */
  exportedSymbols?(): Promise<Map<string, string | null>>;
}

export interface LoadedModuleDetails extends LoadedModule {
  /** The loaded modules whose symbols it uses. */
  dependencies: string[];
  parameters: Record<string, string>;
}

/** The state, dependencies and parameters of a loaded module. Undefined if it is not loaded. */
export async function inspectLoaded(kernel: Kernel, name: string): Promise<LoadedModuleDetails | undefined> {
  const module = await kernel.query(withUnderscores(name));
  if (!module) return undefined;
  const used = (await kernel.list()).filter((other) => other.holders.includes(module.name));
  const parameters = (await kernel.parameters?.(module.name)) ?? {};
  return { ...module, dependencies: used.map((other) => other.name), parameters };
}

/** Where a loaded module's sections are in memory. Undefined if it is not loaded, and empty if the kernel does not say. */
export async function sectionAddresses(kernel: Kernel, name: string): Promise<SectionAddresses | undefined> {
  const module = await kernel.query(withUnderscores(name), { stateOnly: true });
  return module && ((await kernel.sections?.(module.name)) ?? {});
}

/** The loaded modules. The list is empty for a kernel without module support, and in a chroot without /proc. */
export function loadedModules(kernel: Kernel): Promise<LoadedModule[]> {
  return kernel.list().catch((error: unknown) => (isMissing(error) ? [] : Promise.reject(error)));
}

/** For work that loads or unloads many modules. */
export function inBatch<T>(kernel: Kernel, work: () => Promise<T>): Promise<T> {
  return kernel.batch ? kernel.batch(work) : work();
}
