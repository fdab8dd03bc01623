// The rules that stop a module from loading when udev or the kernel asks for it by an alias.
import type { Origin } from '../../config/lines.js';
import { type Rule, ruleText } from '../../config/modprobe.js';
import { excerpt } from '../../formats/text.js';
import { constantStatus } from '../../kernel/shell.js';
import { planLoadOf } from '../../probe/plan-load.js';
import { type Match, resolve } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { policyFor } from '../assumptions.js';
import { removeLine } from '../remedies.js';

export interface Obstacle {
  kind: 'blacklisted' | 'blocked';
  /** The rule, or the word of the kernel command line. */
  text: string;
  at: Origin;
}

export function obstacleFrom(tree: ModuleTree, rule: Rule): Obstacle {
  const isOnCommandLine = rule.file === tree.config.commandLine.file;
  const text = isOnCommandLine ? `modprobe.blacklist=${rule.name}` : excerpt(ruleText(rule));
  return { kind: rule.kind === 'blacklist' ? 'blacklisted' : 'blocked', text, at: rule };
}

export function removeObstacle(tree: ModuleTree, { text, at }: Obstacle): string {
  return at.file === tree.config.commandLine.file ? `Remove ${text} from the kernel command line.` : removeLine(at);
}

/** A name may have several matches for one module, one for each of its aliases. */
export function modulesFor(tree: ModuleTree, alias: string): Match[] {
  return [...new Map(resolve(tree, alias).map((match) => [match.name, match])).values()];
}

export class Obstacles {
  private refused: ReturnType<typeof policyFor> | undefined;

  constructor(private readonly tree: ModuleTree) {}

  /** A rule that blocks one of its dependencies counts too. Nothing stops a built-in module. */
  to(match: Match): Obstacle | undefined {
    const { tree } = this;
    if (match.builtin) return undefined;
    if (match.rule?.kind === 'alias' && match.path === null && ['off', 'null'].includes(match.name)) {
      return obstacleFrom(tree, match.rule);
    }
    const plan = planLoadOf(tree, match);
    if (plan.blacklistedBy) return obstacleFrom(tree, plan.blacklistedBy);

    const needed = plan.steps.filter(({ required, builtin }) => required && !builtin);
    const blocked = needed.find(({ command }) => command !== null && constantStatus(command) !== undefined);
    const install = blocked?.rules.find(({ kind }) => kind === 'install');
    if (install) return obstacleFrom(tree, install);

    const { blacklist } = (this.refused ??= policyFor(tree));
    const refused = needed.find(({ module }) => blacklist?.names.includes(module));
    return refused && { kind: 'blocked', text: `module_blacklist=${refused.module}`, at: tree.config.commandLine };
  }

  /** The obstacle to the first match, if there are matches and all of them have one. */
  toAll(matches: Match[]): Obstacle | undefined {
    const obstacles = matches.map((match) => this.to(match));
    return obstacles.includes(undefined) ? undefined : obstacles[0];
  }
}
