// An explanation for people: how the name resolved, the plan as a tree, the findings, the verdict.
import { type Rule, ruleText } from '../../../config/modprobe.js';
import type { Explanation, Verdict } from '../../../diagnose/explain/explanation.js';
import { placeOf } from '../../../diagnose/wording.js';
import type { Plan, Step } from '../../../probe/plan.js';
import type { Match, MatchSource } from '../../../probe/resolve.js';
import type { ModuleTree } from '../../../tree/tree.js';
import { findingLines, placeOfFinding } from '../../output/findings.js';
import type { Style } from '../../output/style.js';

const SOURCES: Readonly<Record<MatchSource, (module: string) => string>> = {
  'config-alias': (module) => `is an alias for ${module}`,
  module: () => 'is a module',
  symbol: (module) => `is exported by ${module}`,
  command: () => 'is only the name of a rule',
  'module-alias': (module) => `is an alias of the module ${module}`,
  builtin: () => 'is built in',
  'builtin-alias': (module) => `is an alias of the built-in ${module}`,
  file: () => 'is a file, taken as insmod would',
};

const ROLES: Readonly<Record<Step['cause']['kind'], string>> = {
  requested: '',
  dependency: 'dependency',
  'softdep-pre': 'softdep',
  'softdep-post': 'softdep',
  holder: 'holder',
};

const VERDICTS: Readonly<Record<Exclude<Verdict, 'fails'>, string>> = {
  loads: 'would load',
  'already-loaded': 'is already loaded',
  builtin: 'is built in, and needs no loading',
  unloads: 'would unload',
  'not-loaded': 'is not loaded',
  unknown: 'may work; see above for what it rests on',
};

interface Branch {
  name: string;
  /** The first is its own; the rest belong under it. */
  lines: string[];
  parent: string | null;
}

/** A name that comes twice is drawn in both places, and has its children in the first. */
function drawTree(branches: Branch[]): string[] {
  const lines: string[] = [];
  const drawn = new Set<string>();
  const childrenOf = (name: string | null): Branch[] => branches.filter(({ parent }) => parent === name);
  const pending = childrenOf(null)
    .map((branch) => ({ branch, lead: '', indent: '' }))
    .reverse();
  for (let next; (next = pending.pop());) {
    const { branch, lead, indent } = next;
    const children = drawn.has(branch.name) ? [] : childrenOf(branch.name);
    drawn.add(branch.name);
    lines.push(
      lead + branch.lines[0],
      ...branch.lines.slice(1).map((line) => `${indent}${children.length > 0 ? '│' : ' '}  ${line}`),
    );
    children.reverse().forEach((child, fromEnd) => {
      pending.push({
        branch: child,
        lead: indent + (fromEnd === 0 ? '└─ ' : '├─ '),
        indent: indent + (fromEnd === 0 ? '   ' : '│  '),
      });
    });
  }
  return lines;
}

class Formatter {
  constructor(
    private readonly explanation: Explanation,
    private readonly tree: ModuleTree,
    private readonly style: Style,
  ) {}

  /** Paths as the system itself sees them, and those of modules from the tree's top. */
  private shorten(text: string): string {
    const { directory, root } = this.tree;
    const inTree = text.replaceAll(`${directory}/`, '');
    return root.isImage ? inTree.replaceAll(`${root.directory}/`, '/') : inTree;
  }

  private rule(rule: Rule): string {
    return `${this.style.plain(ruleText(rule))}  ${this.style.faint(this.shorten(placeOf(rule)))}`;
  }

  private resolution({ name, source, rule }: Match): string[] {
    const { style, explanation } = this;
    const heading = `${style.strong(explanation.name)} ${style.plain(SOURCES[source](name))} ${style.faint(`(${explanation.release})`)}`;
    return rule?.kind === 'alias' ? [heading, `  ${this.rule(rule)}`] : [heading];
  }

  private steps({ steps, kind }: Plan): string[] {
    const { style, explanation } = this;
    const byModule = new Map<string, Step>();
    for (const step of steps) if (!byModule.has(step.module)) byModule.set(step.module, step);
    const isDone = (step: Step): boolean =>
      step.builtin || explanation.loaded.includes(step.module) === (kind === 'load');
    const target = steps.find(({ cause }) => cause.kind === 'requested');
    const toDo = target && isDone(target) ? [] : [...byModule.values()].filter((step) => !isDone(step));

    const branches = [...byModule.values()].map((step): Branch => {
      const { module, cause, path } = step;
      const state = step.builtin ? 'built in' : isDone(step) ? (kind === 'load' ? 'loaded' : 'not loaded') : '';
      const remarks = [
        ROLES[cause.kind],
        state,
        kind === 'remove' && cause.kind === 'dependency' && !state ? 'if unused' : '',
      ].filter(Boolean);
      const number = toDo.includes(step) ? `${toDo.indexOf(step) + 1}. ` : '';
      const title = [
        number + style.strong(module),
        remarks.length > 0 && ` (${remarks.join(', ')})`,
        path && `  ${style.faint(this.shorten(path))}`,
      ];
      const rules = [...(cause.rule ? [cause.rule] : []), ...step.rules];
      return {
        name: module,
        parent: cause.of,
        lines: [title.filter(Boolean).join(''), ...rules.map((rule) => this.rule(rule))],
      };
    });
    return drawTree(branches);
  }

  private holders({ target }: Plan): string[] {
    const held = this.explanation.holders.map(({ module, holds }) => ({
      name: module,
      parent: holds,
      lines: [`used by ${this.style.strong(module)}`],
    }));
    return drawTree([{ name: target.name, parent: null, lines: [this.style.strong(target.name)] }, ...held]);
  }

  private verdict(): string[] {
    const { style, explanation } = this;
    const { name, verdict, action, errno, notChecked } = explanation;
    const failure = `would not ${action === 'load' ? 'load' : 'unload'}${errno ? ` (${errno})` : ''}`;
    const paint = verdict === 'fails' ? style.error : verdict === 'unknown' ? style.warning : style.good;
    const sentence = paint(`${name} ${verdict === 'fails' ? failure : VERDICTS[verdict]}.`);
    return notChecked.length > 0 ? [sentence, style.faint(`Not checked: ${notChecked.join('; ')}.`)] : [sentence];
  }

  paragraphs(): string[][] {
    const { plans, findings, holders } = this.explanation;
    const described = findings.flatMap((finding) => {
      const [headline = '', ...rest] = findingLines({ ...finding, message: this.shorten(finding.message) }, this.style);
      return [
        headline,
        ...(finding.file === null ? [] : [`  ${this.style.faint(this.shorten(placeOfFinding(finding)))}`]),
        ...rest,
      ];
    });
    const planned = plans.map((plan) => [
      ...this.resolution(plan.target),
      ...(holders.length > 0 ? this.holders(plan) : this.steps(plan)),
    ]);
    return [...planned, described, this.verdict()].filter((lines) => lines.length > 0);
  }
}

export function formatExplanation(explanation: Explanation, tree: ModuleTree, style: Style): string {
  const paragraphs = new Formatter(explanation, tree, style).paragraphs();
  return `${paragraphs.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
