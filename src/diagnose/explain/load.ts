// Going through a load's steps as the kernel would, and noting all that is wrong.
import { ruleText } from '../../config/modprobe.js';
import { expected } from '../../errors.js';
import { joinParameters } from '../../formats/parameters.js';
import { constantStatus } from '../../kernel/shell.js';
import type { Kernel } from '../../kernel/kernel.js';
import { errnoOfBadElf } from '../../kernel/rules/loader.js';
import type { Compression } from '../../module/decompress.js';
import type { Plan, Step } from '../../probe/plan.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, note, warning } from '../finding.js';
import { missingFirmware } from '../findings/firmware.js';
import {
  builtinOptions,
  type GivenOption,
  givenOptions,
  idleOptions,
  parameterFindings,
  tooLateOptions,
  trailingComment,
} from '../findings/parameters.js';
import { damagedModule, refusalFindings } from '../findings/refusals.js';
import { signerFindings } from '../findings/signature.js';
import type { Simulation } from './simulation.js';
import { listOf } from '../wording.js';
import type { ExaminedFile, ModuleFiles } from './module-files.js';

export interface Inquiry {
  tree: ModuleTree;
  kernel: Kernel | undefined;
  simulation: Simulation;
  parameters: string[];
  files: ModuleFiles;
}

export interface Judged {
  findings: Finding[];
  /** The kernel's answer, if it would refuse. */
  errno?: string;
  /** It is signed, and the signature was not verified. */
  unverified?: boolean;
  /** The outcome rests on a command, or on the kernel's keyring. */
  uncertain?: boolean;
}

function isTarget(step: Step): boolean {
  return step.cause.kind === 'requested';
}

function optionsOf({ parameters }: Inquiry, step: Step): GivenOption[] {
  return givenOptions(step.rules, isTarget(step) ? joinParameters(parameters) : '');
}

function judgeMissing({ target }: Plan, step: Step): Finding {
  const { module } = step;
  const at = isTarget(step) ? target.rule : step.cause.rule;
  if (target.rule?.kind === 'alias' && isTarget(step) && (module === 'off' || module === 'null')) {
    return error('blocked-by-alias', `'${ruleText(target.rule)}' switches it off`, {
      module: target.rule.name,
      at,
      remedy: 'Remove the rule.',
    });
  }
  const remedy = "Point the rule at a module's own name: an alias cannot lead to another.";
  return error('alias-to-nothing', `the name leads to ${module}, which is no module`, { module, at, remedy });
}

function judgeInstall(step: Step): Finding {
  const { module, cause, command } = step;
  const at = step.rules.at(-1)!;
  if (constantStatus(command!) === undefined) {
    return note(
      'runs-command',
      `modprobe runs a command in place of loading ${module}, and we cannot tell what it does`,
      { module, at },
    );
  }
  const subject = cause.kind === 'dependency' ? `${module}, which ${cause.of} needs,` : module;
  const remedy = `Remove the rule, or pass over it once: modprobe -i ${module}`;
  return error('blocked-by-install', `${subject} is kept from loading by '${ruleText(at)}'`, { module, at, remedy });
}

function unreadableFile({ tree: { root }, simulation }: Inquiry, { module, path }: Step, caught: unknown): Judged {
  simulation.assumeLoaded(module);
  const { code, reason } = expected(caught);
  if (code === 'KMOD_IO') {
    const remedy = 'Put the file back, or run depmod if it is gone for good.';
    return {
      findings: [error('file-unreadable', `${module} cannot be read: ${reason}`, { module, at: path, remedy })],
    };
  }
  return {
    findings: [damagedModule(module, path!, reason)],
    errno: code === 'KMOD_BAD_ELF' ? errnoOfBadElf(root.stat(path!)?.size) : undefined,
  };
}

function dependencyDoubts(module: string, path: string, absent: string[]): Finding[] {
  const message = `${module} was built against ${listOf(absent)}, which would not be loaded, so it may lack symbols`;
  return absent.length === 0
    ? []
    : [warning('unknown-symbol', message, { module, at: path, remedy: 'Install or mend that, then run depmod.' })];
}

function decoderFindings({ module, path }: Step, compression: Compression | undefined): Finding[] {
  if (!compression) return [];
  const message = `the kernel's own decoder cannot read this ${compression} file; we decode it first, but libkmod may not`;
  const remedy = compression === 'xz' ? 'Compress it with: xz --check=crc32' : 'Compress it from a file, in one piece.';
  return [note('kernel-cannot-decode', message, { module, at: path, remedy })];
}

async function judgeFile(inquiry: Inquiry, step: Step, file: ExaminedFile): Promise<Judged> {
  const { tree, simulation } = inquiry;
  const { linkage: module, verified } = file;
  const path = step.path!;
  const options = optionsOf(inquiry, step);
  const refusals = await simulation.load(module, step.options.trimEnd());
  const doubts = refusals.length > 0 ? [] : dependencyDoubts(module.name, path, simulation.absentDependencies(module));
  const signer = signerFindings(module, path, simulation.identity, simulation.policy);

  const findings = [
    // A dependency is usually signed by the distribution, and the certificate is the user's own.
    ...verified.filter(({ severity }) => severity === 'error' || isTarget(step)),
    ...refusalFindings(tree, module, path, refusals),
    ...parameterFindings(module, refusals, options),
    ...signer,
    ...doubts,
    ...idleOptions(module, options),
    ...step.rules.flatMap(trailingComment),
    ...missingFirmware(tree, module.name, module.fields),
    ...decoderFindings(step, file.undecodable),
  ];
  const has = (code: Finding['code']): boolean => verified.some((finding) => finding.code === code);
  const errno = has('signature-altered') ? 'EKEYREJECTED' : refusals[0]?.errno;
  const unverified = isTarget(step) && module.signature !== null && !has('signature-verified');
  return {
    findings,
    errno,
    unverified,
    uncertain: [...signer, ...doubts].some(({ severity }) => severity === 'warning'),
  };
}

/** For a module that modprobe finds in the kernel, and leaves alone. */
export async function judgePresent(inquiry: Inquiry, step: Step): Promise<Finding[]> {
  const options = optionsOf(inquiry, step);
  if (step.builtin) return builtinOptions(inquiry.tree, step.module, options);
  return tooLateOptions(step.module, options, (await inquiry.kernel?.parameters?.(step.module)) ?? {});
}

export async function judgeStep(inquiry: Inquiry, plan: Plan, step: Step): Promise<Judged> {
  if (step.action === 'missing') return { findings: [judgeMissing(plan, step)] };
  const install = step.action === 'install' ? judgeInstall(step) : undefined;
  // A command that is no blocker mostly ends in loading the file, so that is judged too.
  const module = step.path === null ? undefined : await inquiry.files.examine(step.path).catch(expected);
  const judged = !module
    ? { findings: [] }
    : module instanceof Error
      ? unreadableFile(inquiry, step, module)
      : await judgeFile(inquiry, step, module);
  if (!install) return judged;
  return install.severity === 'error'
    ? { findings: [install] }
    : { ...judged, findings: [install, ...judged.findings], uncertain: true };
}

/** A softdep's failure is no failure of the load. */
export function asOptional(finding: Finding, { cause }: Step): Finding {
  if (finding.severity !== 'error') return finding;
  const message = `${finding.message} (it is only wanted through a softdep${cause.rule ? ` of ${cause.of}` : ''})`;
  return { ...finding, severity: 'warning', message };
}
