import { hasModuleSuffix, withUnderscores } from '../../formats/names.js';
import { shellQuote } from '../../formats/shell-quote.js';
import { absolutePath } from '../../io/files.js';
import type { Kernel } from '../../kernel/kernel.js';
import { isFileOperand } from '../../probe/operand.js';
import { planInsertion, planLoadOf } from '../../probe/plan-load.js';
import { resolve } from '../../probe/resolve.js';
import type { ToolCall } from '../../probe/tool-calls.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, note, tidy } from '../finding.js';
import { blacklistFindings } from '../findings/blacklist.js';
import { explainNotFound } from '../findings/not-found.js';
import { readCertificate } from '../findings/signature.js';
import { inquiryFrom, insmod, modprobeCall, perform } from './calls.js';
import { sameNamedFiles } from './duplicates.js';
import type { Explanation } from './explanation.js';
import { configFindings, emptyName, notAFile } from './input.js';
import { ModuleFiles } from './module-files.js';
import { explainRemoval } from './removal.js';
import { startingPoint } from './simulation.js';
import { type Inquiry, isError, tolerated } from './trial.js';
import { conclude, type Conclusion, loadVerdict } from './verdict.js';

export interface ExplainOptions {
  /** The kernel whose loaded modules count. Without one, nothing is loaded. */
  kernel?: Kernel;
  /** `name=value` words, as they would follow the name. */
  parameters?: string[];
  /** Asks about unloading it instead. */
  remove?: boolean;
  /** The path of an X.509 certificate to verify signatures with. */
  certificate?: string;
}

function tryLoad(inquiry: Inquiry, call: ToolCall): Promise<Conclusion> {
  return conclude(inquiry, (trial) => perform(trial, call), loadVerdict);
}

/** Offers `modprobe -i` only if it is seen to load the module. */
async function withBypass(inquiry: Inquiry, finding: Finding): Promise<Finding> {
  const { code, module, remedy } = finding;
  if (code !== 'blocked-by-install' || !isError(finding) || resolve(inquiry.tree, module!)[0]?.source !== 'module') {
    return finding;
  }
  const { verdict } = await tryLoad(inquiry, modprobeCall(module!, { ignoreCommands: true }));
  const bypass = `Or skip the rule once with: modprobe -i ${shellQuote(module!)}`;
  return verdict === 'loads' ? { ...finding, remedy: `${remedy}\n${bypass}` } : finding;
}

async function explainName(inquiry: Inquiry, name: string, parameters: string[]): Promise<Partial<Explanation>> {
  const { tree } = inquiry;
  const plans = resolve(tree, name).map((match) => planLoadOf(tree, match, { parameters }));
  const conclusion = await tryLoad(inquiry, modprobeCall(name, {}, parameters));
  const fails = conclusion.verdict === 'fails';
  const blacklisted = blacklistFindings(tree, plans);
  const findings = fails ? blacklisted : tolerated(blacklisted);
  findings.push(...plans.flatMap(({ target }) => sameNamedFiles(tree, target)));
  for (const finding of conclusion.findings) findings.push(await withBypass(inquiry, finding));

  const module = withUnderscores(name);
  if (fails && !findings.some(isError)) {
    findings.push(error('command-fails', `${name} would not be loaded after its rules have run`, { module }));
  }
  if (inquiry.loaded.has(module) && !plans.some(({ target }) => target.name === module)) {
    const message = `${module} is already loaded; the alias only changes what modprobe does with this name`;
    findings.push(note('already-loaded', message, { module, at: plans[0]!.target.rule }));
  }
  return { ...conclusion, plans, findings };
}

async function explainFile(inquiry: Inquiry, path: string, parameters: string[]): Promise<Partial<Explanation>> {
  const plan = planInsertion(path, parameters);
  const call: ToolCall = { tool: 'insmod', flags: {}, names: [path], parameters };
  const conclusion = await conclude(inquiry, (trial) => insmod(trial, path, call), loadVerdict);
  return {
    ...conclusion,
    plans: [plan],
    findings: [...sameNamedFiles(inquiry.tree, plan.target), ...conclusion.findings],
  };
}

async function answer(inquiry: Inquiry, name: string, options: ExplainOptions): Promise<Partial<Explanation>> {
  const { tree, kernel, loaded } = inquiry;
  const { parameters = [], remove = false } = options;
  if (name.trim() === '') return { findings: [emptyName()] };
  const isUnknown = !isFileOperand.added(name) && resolve(tree, name).length === 0;
  if (isFileOperand.added(name) || (isUnknown && (hasModuleSuffix(name) || /^\.\.?$/.test(name)))) {
    const fault = notAFile(tree, name, !remove);
    if (fault) return { findings: [fault] };
    const path = absolutePath(name);
    return remove ? explainRemoval(inquiry, path, true) : explainFile(inquiry, path, parameters);
  }

  let found: Partial<Explanation>;
  if (remove && (!isUnknown || loaded.has(withUnderscores(name)))) found = await explainRemoval(inquiry, name, false);
  else if (!isUnknown) found = await explainName(inquiry, name, parameters);
  else found = await explainNotFound(tree, name, kernel);
  // Advice on how to install a module is of no use to someone who wants it gone.
  for (const finding of remove && isUnknown && found.verdict === 'fails' ? found.findings! : []) {
    if (finding.code === 'not-found' && !finding.remedy?.startsWith('Did you mean'))
      finding.remedy = 'Check the name with lsmod.';
  }
  if (remove && found.verdict === 'builtin') {
    const module = withUnderscores(name);
    found = { findings: [error('builtin', `${module} is built in, and cannot be unloaded`, { module })] };
  }
  const involved = new Set([withUnderscores(name), ...(found.steps ?? []).map(({ module }) => module)]);
  return { ...found, findings: [...found.findings!, ...configFindings(tree, involved)] };
}

/**
 * Says whether a module would load, and if not why, without changing anything.
 * A name or alias is judged as modprobe would load it, and a file as insmod would.
 */
export async function explain(tree: ModuleTree, name: string, options: ExplainOptions = {}): Promise<Explanation> {
  const certificate = options.certificate === undefined ? undefined : readCertificate(options.certificate);
  const inquiry = inquiryFrom(await startingPoint(tree, new ModuleFiles(tree, certificate), options.kernel));
  const found = await answer(inquiry, name, options);
  const { verdict = 'fails', plans = [], steps = [], findings = [], notChecked = [] } = found;
  const involved = [...plans.flatMap((plan) => plan.steps), ...steps].map(({ module }) => module);
  const innerNames = await Promise.all(
    steps.map(async ({ outcome, module, path }) =>
      outcome === 'skipped' && !inquiry.loaded.has(module) ? (await inquiry.files.tryLinkage(path))?.name : undefined,
    ),
  );
  const names = [...involved, ...innerNames, ...(found.loaded ?? []), withUnderscores(name)];
  return {
    name,
    release: tree.release,
    action: options.remove ? 'remove' : 'load',
    verdict,
    errno: found.errno ?? null,
    plans,
    steps,
    loaded: [...new Set(names)].flatMap((module) => inquiry.loaded.get(module!)?.name ?? []),
    holders: found.holders ?? [],
    findings: tidy(findings),
    notChecked:
      ['loads', 'unknown'].includes(verdict) && !options.remove
        ? [...notChecked, 'what the module does when it starts']
        : [],
  };
}
