// The names that a configuration uses: whether this kernel has them, and what was meant if it does not.
import type { Origin } from '../../config/lines.js';
import type { Rule, RuleKind } from '../../config/modprobe.js';
import { isGlob } from '../../formats/glob.js';
import { withUnderscores } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { type KernelConfig, readKernelConfig } from '../../kernel/rules/config.js';
import { type Match, resolve } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, note, warning } from '../finding.js';
import { likelySetting } from '../findings/absent/config-symbol.js';
import { addTo } from '../grouping.js';
import { isLikelyTypo } from '../suggestions.js';

/** A word that is used as a module's name and cannot be one. */
export interface Misnamed {
  /** A clause that can follow "because". */
  cause: string;
  meant: string[];
}

/** The kernel limits a module's name to 55 characters. Aliases are longer, but not this long. */
const MAX_NAME_LENGTH = 4096;

const DECORATIONS: [pattern: RegExp, cause: string][] = [
  [/#.*/s, 'a comment must be on a line of its own'],
  [/["'`\u2018\u2019\u201c\u201d]/g, 'quotes are taken as part of the name'],
  [/^.*\//s, 'a module is named without its path'],
  [/\.k?o(\.(gz|xz|zst))?$/, 'a module is named without the suffix of its file'],
  [/[.:]$/, 'punctuation is taken as part of the name'],
];

/** Every answer is kept, so that the cost of a check grows only with the size of the configuration. */
export class Names {
  /** Without an index, nothing can be said about which names exist. */
  readonly areKnown: boolean;
  /** The indexed and the built-in modules. */
  readonly modules: ReadonlySet<string>;
  private readonly byInitial = new Map<string, string[]>();
  private readonly resolved = new Map<string, Match[]>();
  private readonly reached = new Map<string, ReadonlySet<string>>();
  private readonly matched = new Map<RuleKind, Map<string, string[]>>();
  private readonly firstRules = new Map<RuleKind, Map<string, Rule>>();
  private readonly kernelConfig: KernelConfig | undefined;

  constructor(readonly tree: ModuleTree) {
    this.areKnown = tree.index('dep').exists;
    this.modules = new Set(tree.names());
    for (const name of this.modules) addTo(this.byInitial, name.slice(0, 1), name);
    this.kernelConfig = readKernelConfig(tree);
  }

  resolve(name: string): Match[] {
    if (!this.resolved.has(name)) this.resolved.set(name, resolve(this.tree, name));
    return this.resolved.get(name)!;
  }

  /** The first rule of this kind that is written for exactly this name. */
  firstRule(kind: RuleKind, name: string): Rule | undefined {
    if (!this.firstRules.has(kind))
      this.firstRules.set(kind, new Map(this.tree.config[kind].rules.toReversed().map((rule) => [rule.name, rule])));
    return this.firstRules.get(kind)!.get(name);
  }

  /** The modules that a rule's name matches, if it is taken as a pattern. */
  matchedBy({ kind, name }: Rule): string[] {
    if (!isGlob(name)) return this.modules.has(name) ? [name] : [];
    if (!this.matched.has(kind)) {
      const byPattern = new Map<string, string[]>();
      for (const module of this.modules) {
        const patterns = new Set(this.tree.config[kind].matching(module).map((rule) => rule.name));
        for (const pattern of patterns) addTo(byPattern, pattern, module);
      }
      this.matched.set(kind, byPattern);
    }
    return this.matched.get(kind)!.get(name) ?? [];
  }

  /** The modules that a name resolves to, without the names that are no module. */
  modulesFor(name: string): ReadonlySet<string> {
    if (!this.reached.has(name))
      this.reached.set(
        name,
        new Set(
          this.resolve(name)
            .map((match) => match.name)
            .filter((found) => this.modules.has(found)),
        ),
      );
    return this.reached.get(name)!;
  }

  /** The modules behind a name that is an alias and not itself a module. */
  aliasTargets(name: string): string[] {
    return this.modules.has(withUnderscores(name)) ? [] : [...this.modulesFor(name)];
  }

  /** A file name, a list, or a name with something attached. These are wrong whichever modules the kernel has. */
  misnamed(word: string): Misnamed | undefined {
    if (word.length > MAX_NAME_LENGTH || this.modules.has(word)) return undefined;
    const causes = /[,;]/.test(word) ? ['commas and semicolons are taken as part of the name'] : [];
    const meant = word.split(/[,;]/).flatMap((part) => {
      let name = part;
      for (const [pattern, cause] of DECORATIONS) {
        const bare = name.replace(pattern, '');
        if (bare !== name) causes.push(cause);
        name = bare;
      }
      if (!this.modules.has(withUnderscores(name)) && this.modules.has(withUnderscores(name.toLowerCase()))) {
        causes.push('upper and lower case are different in names');
        name = name.toLowerCase();
      }
      return name === '' ? [] : [name];
    });
    // Device aliases contain commas and slashes too, but always with a colon.
    const isDeviceAlias = /^\w+:./.test(word);
    if (causes.length === 0 || isDeviceAlias || !meant.every((name) => /^[\w-]+$/.test(name))) return undefined;
    return { cause: causes[0]!, meant };
  }

  typoOf(word: string): string | undefined {
    const name = withUnderscores(word);
    const meant = this.byInitial.get(name.slice(0, 1))?.find((candidate) => isLikelyTypo(name, candidate));
    // An option of this name shows that the module exists, and was only left out of this kernel.
    return meant && this.kernelConfig && likelySetting(this.kernelConfig, name) ? undefined : meant;
  }

  /** Configurations name many modules that only other kernels have, so this is a warning only for a likely typo. */
  unknown(name: string, at: Origin, correct: (meant: string) => string): Finding[] {
    if (!this.areKnown) return [];
    const module = excerpt(name);
    const message = `${this.tree.release} has no module ${module}`;
    const meant = this.typoOf(name);
    return [
      meant
        ? warning('unknown-module', `${message}\nDid you mean ${meant}?`, { module, at, remedy: correct(meant) })
        : note('unknown-module', message, {
            module,
            at,
            remedy: 'Keep it if it is meant for another kernel, or as a precaution. Otherwise remove it.',
          }),
    ];
  }
}
