import { isMissing } from '../errors.js';
import { withUnderscores } from '../formats/names.js';

/** A module in a kernel. */
export interface LoadedModule {
  name: string;
  /** In bytes. */
  size: number;
  state: 'live' | 'coming' | 'going';
  /** Null if the kernel cannot unload modules, and so does not count. */
  useCount: number | null;
  /** The modules that use its symbols. */
  holders: string[];
  /** Present if it has no exit function, and so cannot be unloaded. /proc/modules shows `[permanent]`. */
  permanent?: true;
}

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
 * What plans run on. A refusal is an error whose `errno` or `code` is the errno's name, such as `EEXIST`.
 * Names have `_` for `-`.
 */
export interface Kernel {
  /** The newest first. */
  list(): Promise<LoadedModule[]>;
  /** Undefined if it is not loaded. With `stateOnly`, the caller reads only `state`, so a backend may skip other work. */
  query(name: string, options?: { stateOnly?: boolean }): Promise<LoadedModule | undefined>;
  load(request: LoadRequest): Promise<void>;
  unload(name: string, options?: { force?: boolean }): Promise<void>;
  /** The values of a loaded module's parameters, as far as they can be read. */
  parameters?(name: string): Promise<Record<string, string>>;
  /** Runs an `install` or `remove` rule's shell command, and gives its status. Without this, such rules fail. */
  runCommand?(command: string, environment: Record<string, string>): Promise<number>;
  /** @internal The exports that it is known to have now, each with its module, or null for the kernel's own. */
  exportedSymbols?(): Promise<Map<string, string | null>>;
}

export interface LoadedModuleDetails extends LoadedModule {
  /** The loaded modules whose symbols it uses. */
  dependencies: string[];
  parameters: Record<string, string>;
}

/** All that a kernel knows of one loaded module. Undefined if it is not loaded. */
export async function inspectLoaded(kernel: Kernel, name: string): Promise<LoadedModuleDetails | undefined> {
  const module = await kernel.query(withUnderscores(name));
  if (!module) return undefined;
  const used = (await kernel.list()).filter((other) => other.holders.includes(module.name));
  const parameters = (await kernel.parameters?.(module.name)) ?? {};
  return { ...module, dependencies: used.map((other) => other.name), parameters };
}

/** What is loaded, where a kernel without module support, or a chroot without /proc, has nothing. */
export function loadedModules(kernel: Kernel): Promise<LoadedModule[]> {
  return kernel.list().catch((error: unknown) => (isMissing(error) ? [] : Promise.reject(error)));
}
