import { moduleNameOf } from '../formats/names.js';
import { type Linkage, readLinkage } from '../module/linkage.js';
import { ModuleReader } from '../module/reader.js';
import type { ModuleTree } from './tree.js';

export function readModuleLinkage(tree: ModuleTree, path: string): Promise<Linkage> {
  return new ModuleReader().withElf(tree.root.locate(path), (elf) => readLinkage(elf, moduleNameOf(path)));
}
