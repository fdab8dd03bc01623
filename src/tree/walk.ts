// Finding the module files below a directory.
import { realpathSync, statSync } from 'node:fs';
import { expected, type KmodError, withFile } from '../errors.js';
import { hasModuleSuffix } from '../formats/names.js';
import { decodeBytes } from '../formats/text.js';
import { describeFileType, listDirectory, systemPath } from '../io/files.js';
import type { Root } from '../io/root.js';

/** These lead to the kernel's source. */
const NEVER_SEARCHED = ['build', 'source'];
/** Without a limit, several links to each directory could make the search take exponential time. */
const MAX_VISITS = 16;

export interface FoundFile {
  /** As it was found, through any links. */
  path: string;
  /** What to open. */
  file: string;
}

export interface WalkOptions {
  exclude?: ReadonlySet<string>;
  onFault?: (path: string, reason: string) => void;
}

interface Directory extends FoundFile {
  parent: Directory | undefined;
}

function realPath(root: Root, path: string): string {
  return withFile(path, () => decodeBytes(realpathSync.native(systemPath(root.locate(path)), 'buffer')));
}

function isOwnAncestor({ file, parent }: Directory): boolean {
  for (let above = parent; above; above = above.parent) if (above.file === file) return true;
  return false;
}

/** Follows links. Throws only if the top directory cannot be read. */
export function findModuleFiles(root: Root, top: string, { exclude, onFault }: WalkOptions = {}): FoundFile[] {
  const found: FoundFile[] = [];
  const visits = new Map<string, number>();
  const pending: Directory[] = [];
  const fault = (path: string, error: KmodError): void => onFault?.(path, error.reason);

  const search = (directory: Directory): void => {
    for (const { name, type } of listDirectory(directory.file)) {
      if (NEVER_SEARCHED.includes(name) || exclude?.has(name)) continue;
      const path = `${directory.path}/${name}`;
      try {
        const file = type.isSymbolicLink() ? realPath(root, path) : `${directory.file}/${name}`;
        const target = type.isSymbolicLink() ? withFile(path, () => statSync(systemPath(file))) : type;
        if (target.isDirectory()) pending.push({ path, file, parent: directory });
        else if (!hasModuleSuffix(name)) continue;
        else if (target.isFile()) found.push({ path, file });
        else onFault?.(path, `it is ${describeFileType(target)}, not a regular file`);
      } catch (error) {
        fault(path, expected(error));
      }
    }
  };

  search({ path: top, file: realPath(root, top), parent: undefined });
  for (const directory of pending) {
    const visit = (visits.get(directory.file) ?? 0) + 1;
    visits.set(directory.file, visit);
    try {
      if (isOwnAncestor(directory)) onFault?.(directory.path, 'it is a link back to a directory above it');
      else if (visit <= MAX_VISITS) search(directory);
    } catch (error) {
      fault(directory.path, expected(error));
    }
  }
  return found;
}
