// The part of node:path that the commands use.
import { system } from '../system.js';

/** Undoes `.`, `..` and repeated slashes, as text. */
export function resolve(path: string): string {
  const parts: string[] = [];
  for (const part of (path.startsWith('/') ? path : `${system.workingDirectory()}/${path}`).split('/')) {
    if (part === '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  return `/${parts.join('/')}`;
}

export function dirname(path: string): string {
  let end = path.length;
  while (end > 0 && path[end - 1] === '/') end--;
  const slash = end === 0 ? -1 : path.lastIndexOf('/', end - 1);
  if (slash <= 0) return path.startsWith('/') ? '/' : '.';
  return slash === 1 && path.startsWith('/') ? '//' : path.slice(0, slash);
}
