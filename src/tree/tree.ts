import { type ModprobeConfig, readModprobeConfig } from '../config/modprobe.js';
import { inFile } from '../errors.js';
import { moduleNameOf } from '../formats/names.js';
import { damagedIndex } from '../formats/trie-nodes.js';
import { MIB } from '../io/files.js';
import type { Root } from '../io/root.js';
import type { Field } from '../module/fields.js';
import { parseBuiltinFields } from './builtin.js';
import { IndexFile } from './index-file.js';
import { locateTree, type LocationOptions, type TreeLocation } from './location.js';

/** For the lists that a kernel's build writes, such as System.map. */
export const MAX_LIST_SIZE: number = 256 * MIB;

export interface TreeOptions extends LocationOptions {
  /** Files and directories to read instead of the standard modprobe.d directories. */
  configPaths?: string[];
}

export interface IndexedModule {
  name: string;
  path: string;
  /** The files of its direct and indirect dependencies, in reverse load order. */
  dependencies: readonly string[];
}

export const INDEX_NAMES = ['dep', 'alias', 'symbols', 'builtin', 'builtin.alias'] as const;
type IndexName = (typeof INDEX_NAMES)[number];

/** One kernel's module directory, and the configuration that applies to it. Files are read when they are first needed. */
export interface Tree {
  readonly release: string;
  readonly directory: string;
  /** Closes the index files. Further use opens them again. */
  close(): void;
}

/** The implementation of `Tree`. Users of the library see only the interface. */
export class ModuleTree implements Tree {
  readonly release: string;
  readonly directory: string;
  readonly root: Root;
  readonly location: TreeLocation;
  readonly options: TreeOptions;
  private readonly indexes = new Map<IndexName, IndexFile>();
  private readonly foundModules = new Map<string, IndexedModule>();
  private loadedConfig: ModprobeConfig | undefined;
  private builtinFieldsByModule: Map<string, Field[]> | undefined;

  constructor(options: TreeOptions) {
    this.options = options;
    this.location = locateTree(options);
    this.root = this.location.root;
    this.release = this.location.release;
    this.directory = this.location.directory;
  }

  close(): void {
    for (const index of this.indexes.values()) index.close();
    this.foundModules.clear();
  }

  get config(): ModprobeConfig {
    return (this.loadedConfig ??= readModprobeConfig(this.root, this.directory, this.options.configPaths));
  }

  index(name: IndexName): IndexFile {
    let index = this.indexes.get(name);
    if (!index) {
      index = new IndexFile(this.root, `${this.directory}/modules.${name}.bin`, name.startsWith('builtin'));
      this.indexes.set(name, index);
    }
    return index;
  }

  module(name: string): IndexedModule | undefined {
    let module = this.foundModules.get(name);
    if (module) return module;
    const line = this.index('dep').get(name)[0];
    if (line !== undefined) this.foundModules.set(name, (module = this.parseDependencyLine(name, line)));
    return module;
  }

  /** In name order. */
  modules(): IndexedModule[] {
    return this.index('dep')
      .entries()
      .map(([name, line]) => this.parseDependencyLine(name, line));
  }

  /** The names of a module's direct and indirect dependencies, in reverse load order. */
  dependenciesOf(name: string): string[] {
    return this.module(name)?.dependencies.map(moduleNameOf) ?? [];
  }

  /** The indexed modules, and then the built-in ones. */
  names(): string[] {
    return [...this.index('dep').entries(), ...this.index('builtin').entries()].map(([name]) => name);
  }

  isBuiltin(name: string): boolean {
    return this.index('builtin').get(name).length > 0;
  }

  /** The module that exports a symbol. */
  exporterOf(symbol: string): string | undefined {
    return this.index('symbols').get(`symbol:${symbol}`)[0];
  }

  /** Includes parts of the kernel that are not modules but take parameters, such as `printk`. */
  builtinFields(name: string): Field[] | undefined {
    if (!this.builtinFieldsByModule) {
      const fields = new Map<string, Field[]>();
      for (const [module, field] of parseBuiltinFields(this.read('modules.builtin.modinfo') ?? Buffer.alloc(0))) {
        if (!fields.has(module)) fields.set(module, []);
        fields.get(module)!.push(field);
      }
      this.builtinFieldsByModule = fields;
    }
    return this.builtinFieldsByModule.get(name);
  }

  read(name: string): Buffer | undefined {
    return this.root.read(`${this.directory}/${name}`, MAX_LIST_SIZE);
  }

  private parseDependencyLine(name: string, line: string): IndexedModule {
    const colon = `${line} `.indexOf(': ');
    const file = line.slice(0, colon);
    if (colon < 0 || moduleNameOf(file) !== name) {
      throw inFile(this.index('dep').path, damagedIndex('an entry names the file of a different module'));
    }
    const fullPath = (path: string): string =>
      path.startsWith('/') ? this.root.path(path) : `${this.directory}/${path}`;
    return {
      name,
      path: fullPath(file),
      dependencies: line
        .slice(colon + 2)
        .split(' ')
        .filter(Boolean)
        .map(fullPath),
    };
  }
}

/** Opens the module directory of the running kernel, or of the kernel or image that the options name. */
export function openTree(options: TreeOptions = {}): ModuleTree {
  return new ModuleTree(options);
}
