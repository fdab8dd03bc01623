import type { Origin } from '../config/lines.js';

const MAX_LISTED = 5;

/** `a, b and c`, with a count in place of the rest if there are many. */
export function listOf(items: readonly string[]): string {
  const unique = [...new Set(items)];
  const shown =
    unique.length > MAX_LISTED
      ? [...unique.slice(0, MAX_LISTED - 1), `${unique.length - MAX_LISTED + 1} more`]
      : unique;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : shown.join('');
}

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function placeOf({ file, line }: Origin): string {
  return `${file}:${line}`;
}
