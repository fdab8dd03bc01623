import { moduleNameOf } from '../../formats/names.js';
import { absolutePath } from '../../io/files.js';
import type { Kernel } from '../../kernel/kernel.js';
import { isFileOperand } from '../../probe/operand.js';
import { planInsertion, planLoadOf } from '../../probe/plan-load.js';
import type { Plan } from '../../probe/plan.js';
import { type Match, matchFor, resolve } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { blacklistFindings } from '../findings/blacklist.js';
import { explainRemoval } from './removal.js';
import type { Explanation, Verdict } from './explanation.js';
import { type Finding, note, tidy, warning } from '../finding.js';
import { asOptional, type Inquiry, judgePresent, judgeStep } from './load.js';
import { filesNamed, whyNotFound } from '../findings/not-found.js';
import { readCertificate } from '../findings/signature.js';
import { Simulation } from './simulation.js';
import { listOf } from '../wording.js';
import { ModuleFiles } from './module-files.js';

export interface ExplainOptions {
  /** Where to see what is loaded. Without one, nothing is. */
  kernel?: Kernel;
  /** `name=value` words, as they would follow the name. */
  parameters?: string[];
  /** Asks about unloading it instead. */
  remove?: boolean;
  /** The path of an X.509 certificate to verify signatures with. */
  certificate?: string;
}

function sameNamedFiles(tree: ModuleTree, { name: module, path, source }: Match): Finding[] {
  const winner = tree.module(module)?.path;
  if (path === null || winner === undefined) return [];
  const identity = (file: string): string => [tree.root.stat(file)?.dev, tree.root.stat(file)?.ino].join();
  if (source === 'file') {
    const remedy = `To have modprobe load this one, put it in ${tree.directory}/updates and run depmod.`;
    const message = `modprobe ${module} loads ${winner}, not this file`;
    return identity(winner) === identity(path)
      ? []
      : [warning('same-named-file', message, { module, at: path, remedy })];
  }
  const losers = filesNamed(tree, module).filter((file) => identity(file) !== identity(winner));
  const remedy = 'If that is the wrong one, run depmod, or choose with an override in depmod.d.';
  return losers.length === 0
    ? []
    : [note('same-named-file', `this file wins over ${listOf(losers)}`, { module, at: winner, remedy })];
}

function verdictOf(plans: Plan[], findings: Finding[], isPresent: (match: Match) => boolean): Verdict {
  if (findings.some(({ severity }) => severity === 'error')) return 'fails';
  const targets = plans.filter((plan) => !plan.blacklistedBy || isPresent(plan.target)).map(({ target }) => target);
  if (!targets.every(isPresent)) return 'loads';
  return targets.every(({ builtin }) => builtin) ? 'builtin' : 'already-loaded';
}

async function explainLoad(inquiry: Inquiry, base: Explanation, plans: Plan[]): Promise<Explanation> {
  const { tree, simulation } = inquiry;
  const asFile = plans[0]!.target.source === 'file';
  const isPresent = (name: string, builtin: boolean): boolean =>
    !asFile && (builtin || simulation.loadedAtStart.has(name));
  const findings = [
    ...(asFile ? [] : blacklistFindings(tree, plans)),
    ...plans.flatMap(({ target }) => sameNamedFiles(tree, target)),
  ];
  const notChecked = new Set<string>();
  const judged = new Set<string>();
  let errno: string | null = null;
  let uncertain = false;

  for (const plan of plans) {
    const stopsAtOnce = isPresent(plan.target.name, plan.target.builtin);
    for (const step of plan.steps) {
      if (judged.has(step.module) || (stopsAtOnce && step.cause.kind !== 'requested')) continue;
      judged.add(step.module);
      if (isPresent(step.module, step.builtin)) {
        findings.push(...(await judgePresent(inquiry, step)));
        continue;
      }
      const result = await judgeStep(inquiry, plan, step);
      findings.push(...result.findings.map((finding) => (step.required ? finding : asOptional(finding, step))));
      if (step.required) errno ??= result.errno ?? null;
      uncertain ||= step.required && Boolean(result.uncertain);
      if (simulation.blindSpot) notChecked.add(simulation.blindSpot);
      if (result.unverified) notChecked.add('whether the signature holds (give --cert)');
    }
  }

  const verdict = verdictOf(plans, findings, ({ name, builtin }) => isPresent(name, builtin));
  return {
    ...base,
    verdict: verdict === 'loads' && uncertain ? 'unknown' : verdict,
    errno,
    plans,
    loaded: [...new Set(plans.flatMap(({ steps }) => steps.map(({ module }) => module)))].filter((name) =>
      simulation.loadedAtStart.has(name),
    ),
    findings: tidy(findings),
    notChecked: verdict === 'loads' ? [...notChecked, 'what the module does when it starts'] : [],
  };
}

/**
 * Says whether a module would load, and if not why, without changing anything.
 * A name or alias is judged as modprobe would load it, and a file as insmod would.
 */
export async function explain(tree: ModuleTree, name: string, options: ExplainOptions = {}): Promise<Explanation> {
  const { kernel, parameters = [], remove } = options;
  const base: Explanation = {
    name,
    release: tree.release,
    action: remove ? 'remove' : 'load',
    verdict: 'fails',
    errno: null,
    plans: [],
    loaded: [],
    holders: [],
    findings: [],
    notChecked: [],
  };
  const certificate = options.certificate === undefined ? undefined : readCertificate(options.certificate);
  const files = new ModuleFiles(tree, certificate);
  const isFile = isFileOperand.added(name);
  const matches = isFile ? [] : resolve(tree, name);
  // What insmod loaded is in no index.
  if (matches.length === 0 && remove && (isFile || (await kernel?.query(moduleNameOf(name))))) {
    matches.push(matchFor(tree, moduleNameOf(name), 'module'));
  }
  if (matches.length === 0 && !isFile) return { ...base, findings: [whyNotFound(tree, name)] };
  if (remove) return explainRemoval(tree, kernel, files, base, matches);

  const plans = isFile
    ? [planInsertion(absolutePath(name), parameters)]
    : matches.map((match) => planLoadOf(tree, match, { parameters }));
  return explainLoad(
    { tree, kernel, parameters, files, simulation: await Simulation.start(tree, kernel, files) },
    base,
    plans,
  );
}
