// Giving one module file to the kernel, and noting everything that is wrong with it.
import { expected } from '../../errors.js';
import { errnoOfBadElf, type Refusal } from '../../kernel/rules/loader.js';
import type { Step } from '../../probe/plan.js';
import type { CallFlags } from '../../probe/tool-calls.js';
import { error, type Finding, warning } from '../finding.js';
import { missingFirmware } from '../findings/firmware.js';
import { optionFindings } from '../findings/options-syntax.js';
import { packingFindings } from '../findings/packing.js';
import { type GivenOption, trailingComment } from '../findings/parameters.js';
import { damagedModule, refusalFindings } from '../findings/refusals.js';
import { signerFindings } from '../findings/signature.js';
import { unverifiedFindings } from '../findings/unverified.js';
import { runDepmod } from '../remedies.js';
import { listOf } from '../wording.js';
import type { ExaminedFile } from './module-files.js';
import { blindSpot } from './simulation.js';
import { failure, type Result, success, tolerated, type Trial } from './trial.js';

/** The refusals that depend on which other modules are loaded. */
const STATE_RULES: readonly Refusal['rule'][] = ['unknown-symbol', 'duplicate-export', 'loaded'];

export interface Insertion {
  step: Step;
  options: GivenOption[];
  flags: CallFlags;
  /** The modules whose failure to load is already reported, so that their missing symbols are not reported again. */
  excused: ReadonlySet<string>;
}

function unreadableFile({ inquiry: { tree } }: Trial, { module, path }: Step, caught: unknown): Result {
  const { code, reason, errno } = expected(caught);
  const isIndexed = tree.module(module)?.path === path;
  if (code !== 'KMOD_IO') {
    const answer = code === 'KMOD_BAD_ELF' ? errnoOfBadElf(tree.root.stat(path!)?.size) : undefined;
    return failure([damagedModule(module, path!, reason)], answer);
  }
  const remedy =
    errno === 'EACCES'
      ? 'Run this command as root, or make the file readable.'
      : isIndexed
        ? `Reinstall the file. If it was removed on purpose, update the index.\n${runDepmod(tree)}`
        : 'Correct the path, or install the file.';
  return failure([error('file-unreadable', `${module} cannot be read: ${reason}`, { module, at: path, remedy })]);
}

function dependencyDoubts(trial: Trial, module: string, path: string, absent: string[]): Finding[] {
  if (absent.length === 0) return [];
  const { tree } = trial.inquiry;
  const message = `${module} was built against ${listOf(absent)}, which would not be loaded, so it may lack symbols`;
  const remedy = absent.every((name) => tree.module(name))
    ? `Check why ${listOf(absent)} is not loaded first: kmod explain ${absent[0]}`
    : `Install ${listOf(absent)}, then update the index.\n${runDepmod(tree)}`;
  return [warning('unknown-symbol', message, { module, at: path, remedy })];
}

async function judgeFile(trial: Trial, insertion: Insertion, file: ExaminedFile): Promise<Result> {
  const { simulation, inquiry } = trial;
  const { tree } = inquiry;
  const { step, options, flags, excused } = insertion;
  const { linkage: module, verified } = file;
  const path = step.path!;
  const isTarget = step.cause.kind === 'requested';
  const judgement = await simulation.judge(module, {
    options: step.options.trimEnd(),
    forceVermagic: flags.force || flags.forceVermagic,
    forceModversion: flags.force || flags.forceModversion,
  });
  const { refusals } = judgement;
  const isExcused = (refusal: Refusal): boolean =>
    refusal.rule === 'unknown-symbol' && excused.has(tree.exporterOf(refusal.symbol) ?? '');
  const reported = refusals.filter((refusal) => !isExcused(refusal));
  const absent = refusals.length > 0 ? [] : await simulation.absentDependencies(module);
  const doubts = dependencyDoubts(
    trial,
    module.name,
    path,
    absent.filter((name) => !excused.has(name)),
  );
  const symbols = await inquiry.symbols();
  const signer = signerFindings(module, path, symbols.identity, inquiry.policy);
  const unverified = unverifiedFindings(module, path, options, symbols.identity);

  const findings = [
    // A dependency is usually signed by the distribution, and the certificate is the user's own.
    ...verified.filter(({ severity }) => severity === 'error' || isTarget),
    ...refusalFindings(tree, module, path, reported, simulation.loaded),
    ...optionFindings(tree, module, refusals, options, step.rules),
    ...signer,
    ...doubts,
    ...step.rules.flatMap(trailingComment),
    ...missingFirmware(tree, module.name, module.fields),
    ...packingFindings(module, path, symbols.identity.traits, refusals),
    ...unverified,
  ];
  const has = (code: Finding['code']): boolean => verified.some((finding) => finding.code === code);
  const assumed = blindSpot(symbols);
  if (assumed) trial.notChecked.add(assumed);
  if (isTarget && module.signature !== null && !has('signature-verified')) {
    trial.notChecked.add('whether the signature is valid (use --cert)');
  }

  const errno = has('signature-altered') ? 'EKEYREJECTED' : refusals[0]?.errno;
  const isRefused = errno !== undefined || verified.some(({ severity }) => severity === 'error');
  const mayBeFixed = trial.isDisturbed && refusals[0] && refusals.every(({ rule }) => STATE_RULES.includes(rule));
  if (isRefused && !(mayBeFixed && trial.guess())) return failure(findings, errno);
  if (!simulation.loaded.has(module.name)) simulation.add(module, judgement);
  return success({
    findings: tolerated(findings),
    uncertain:
      isRefused || unverified.length > 0 || [...signer, ...doubts].some(({ severity }) => severity === 'warning'),
    provided: [{ name: module.name, builtin: false }],
  });
}

/** The module is loaded in the simulation afterwards, unless the kernel would refuse it. */
export function insert(trial: Trial, insertion: Insertion): Promise<Result> {
  return trial.inquiry.files.examine(insertion.step.path!).then(
    (file) => judgeFile(trial, insertion, file),
    (caught: unknown) => unreadableFile(trial, insertion.step, caught),
  );
}
