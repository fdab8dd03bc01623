/** The first line that differs. A test runner would take minutes to show the difference of two outputs of megabytes. */
export function firstDifference(ours: string, theirs: string) {
  const [a, b] = [ours.split('\n'), theirs.split('\n')];
  const line = (a.length > b.length ? a : b).findIndex((_, index) => a[index] !== b[index]);
  return line < 0 ? undefined : { line: line + 1, ours: a[line], theirs: b[line] };
}
