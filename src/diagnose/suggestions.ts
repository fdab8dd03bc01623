// Spelling suggestions.

/** The number of insertions, deletions, changes and swaps of adjacent characters that turn one word into the other. */
function editDistance(a: string, b: string): number {
  let [older, previous] = [[] as number[], Array.from({ length: b.length + 1 }, (_, index) => index)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? older[j - 2]! + 1 : Infinity;
      row[j] = Math.min(previous[j]! + 1, row[j - 1]! + 1, previous[j - 1]! + Number(a[i - 1] !== b[j - 1]), swapped);
    }
    [older, previous] = [previous, row];
  }
  return previous[b.length]!;
}

/** The candidate that the word is most likely a misspelling of, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bound = word.length < 6 ? 2 : 3;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= bound) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < bound && distance < word.length) [best, bound] = [candidate, distance];
  }
  return best;
}

/**
 * A stricter test than `nearest`, for calling a name wrong when nobody asked about it. Many real modules have almost
 * the same name as another, such as pm2fb and pm3fb, lxfb and gxfb, or vesafb and uvesafb.
 */
export function isLikelyTypo(word: string, name: string): boolean {
  if (word.length < 4 || name.length < 4 || word[0] !== name[0] || Math.abs(word.length - name.length) > 1)
    return false;
  let start = 0;
  while (start < word.length && word[start] === name[start]) start++;
  let [wordEnd, nameEnd] = [word.length, name.length];
  while (wordEnd > start && nameEnd > start && word[wordEnd - 1] === name[nameEnd - 1])
    [wordEnd, nameEnd] = [wordEnd - 1, nameEnd - 1];
  if (Math.max(wordEnd, nameEnd) - start > 2) return false;

  const [typed, meant] = [word.slice(start, wordEnd), name.slice(start, nameEnd)];
  if (/\d/.test(typed + meant)) return false;
  if (typed.length === 2) return meant === `${typed[1]}${typed[0]}`;
  return typed.length + meant.length === 1 || (typed.length === 1 && meant.length === 1 && word.length >= 7);
}
