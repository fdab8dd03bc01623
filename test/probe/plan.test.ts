import { expect, test, vi } from 'vitest';
import { softdepsOf } from '../../src/probe/plan.js';
import { resolve } from '../../src/probe/resolve.js';
import { makeImage } from '../support/image.js';

vi.mock('../../src/probe/resolve.js', { spy: true });

async function treeWith(rule: string) {
  const modules = { 'a.ko': {}, 'b.ko': {}, 'c.ko': {}, 'm.ko': {} };
  return (await makeImage({ modules, files: { 'etc/modprobe.d/a.conf': rule } })).open();
}
const preOf = (tree, module: string) => softdepsOf(tree, module).pre.map(({ match }) => match.name);

test('a short softdep keeps its repeats, and a long one the first and last of each name', async () => {
  expect(preOf(await treeWith('softdep m pre: a a a nothing b'), 'm')).toEqual([...'aaab']);
  expect(preOf(await treeWith(`softdep m pre: ${'a b '.repeat(50_000)}c a`), 'm')).toEqual([...'abbca']);
});

test('a softdep that applies to many modules is resolved once, and names each as its cause', async () => {
  const tree = await treeWith('softdep * post: a b');
  vi.mocked(resolve).mockClear();
  expect(['c', 'm'].map((module) => softdepsOf(tree, module).post[1].cause.of)).toEqual(['c', 'm']);
  expect(resolve).toHaveBeenCalledTimes(2);
});
