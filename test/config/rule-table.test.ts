import { expect, test, vi } from 'vitest';
import { RuleTable } from '../../src/config/rule-table.js';
import { GlobIndex } from '../../src/formats/glob-index.js';
import { matchesGlob } from '../../src/formats/glob.js';
import { fc, textOf } from '../support/property.js';

vi.mock('../../src/formats/glob.js', { spy: true });

function tableOf(names: string[]) {
  const table = new RuleTable<{ name: string; position: number }>();
  names.forEach((name, position) => table.add({ name, position }));
  return table;
}

test('a table of any size gives what a test of every rule gives', () => {
  const patterns = fc.array(textOf([...'abé**?[]!\\', 'abbaab'], 5), { maxLength: 80, size: 'max' });
  const names = fc.array(textOf([...'abé*]', 'abbaab'], 4), { minLength: 20, maxLength: 30 });
  fc.assert(
    fc.property(patterns, names, (written, wanted) => {
      const table = tableOf(written);
      for (const name of wanted) {
        const matching = table.rules.filter((rule) => matchesGlob(rule.name, name));
        expect(table.matching(name)).toEqual(matching);
        expect(table.first(name)).toBe(table.rules.find((rule) => rule.name === name || matching.includes(rule)));
      }
    }),
    { numRuns: 100 },
  );
});

test('a rule that is added after many lookups is found', () => {
  const table = tableOf(Array.from({ length: 50 }, (_, at) => `old${at}*`));
  for (let count = 0; count < 50; count++) expect(table.first('new')).toBeUndefined();
  table.add({ name: 'ne?', position: 50 });
  expect(table.first('new').position).toBe(50);
});

test.each(['dev#_*', '*_#x', '*_#x*', '[a-z]ev#_?*', 'dev*_#x', 'dev[0-9]*[_]#x'])(
  'with 2,000 rules like %s, a name is compared with few of them',
  (shape) => {
    const numbers = Array.from({ length: 2000 }, (_, at) => String(1000 + at));
    const table = tableOf(numbers.map((number) => shape.replace('#', number)));
    for (let count = 0; count < 20; count++) table.first('');
    vi.mocked(matchesGlob).mockClear();
    const found = numbers.map((number) => table.matching(`dev${number}_${number}x`).map(({ position }) => position));
    expect(found).toEqual(numbers.map((_, at) => [at]));
    expect(vi.mocked(matchesGlob).mock.calls.length).toBeLessThan(3 * numbers.length);
  },
);

test('a small table, or a single lookup, uses no index', () => {
  const candidates = vi.spyOn(GlobIndex.prototype, 'candidates');
  const small = tableOf(['a*', 'b*']);
  for (let count = 0; count < 100; count++) small.first('a');
  tableOf(Array.from({ length: 100 }, (_, at) => `a${at}*`)).first('a');
  expect(candidates).not.toHaveBeenCalled();
});
