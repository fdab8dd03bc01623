import { isGlob, matchesGlob } from '../formats/glob.js';

/** Rules in the order that they were read, found by name without a walk through them all. */
export class RuleTable<Rule extends { name: string }> {
  readonly rules: Rule[] = [];
  private readonly positionsByName = new Map<string, number[]>();
  private readonly globPositions: number[] = [];

  add(rule: Rule): void {
    const position = this.rules.push(rule) - 1;
    const positions = this.positionsByName.get(rule.name);
    if (positions) positions.push(position);
    else this.positionsByName.set(rule.name, [position]);
    if (isGlob(rule.name)) this.globPositions.push(position);
  }

  /** The rules written for exactly one of these names. */
  named(...names: string[]): Rule[] {
    return this.inOrder([...new Set(names)].flatMap((name) => this.positionsByName.get(name) ?? []));
  }

  /** The rules whose name, taken as a glob, matches. */
  matching(name: string): Rule[] {
    const literal = isGlob(name) ? [] : (this.positionsByName.get(name) ?? []);
    const patterns = this.globPositions.filter((position) => matchesGlob(this.rules[position]!.name, name));
    return this.inOrder(literal.concat(patterns));
  }

  /** The one that applies, where only one does. */
  first(name: string): Rule | undefined {
    const literal = this.positionsByName.get(name)?.[0] ?? Infinity;
    const pattern = this.globPositions.find(
      (position) => position > literal || matchesGlob(this.rules[position]!.name, name),
    );
    return this.rules[Math.min(literal, pattern ?? Infinity)];
  }

  private inOrder(positions: number[]): Rule[] {
    return positions.sort((a, b) => a - b).map((position) => this.rules[position]!);
  }
}
