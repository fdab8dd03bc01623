// An initramfs has its own copies of modules and of modprobe.d, and they decide what loads first.
import { type ModprobeConfig, type Rule, ruleText } from '../../config/modprobe.js';
import { expected, type KmodError } from '../../errors.js';
import { excerpt } from '../../formats/text.js';
import { type BuildIdentity, IDENTITY_PARTS } from '../../machine/identity.js';
import { type Comparison, ModuleComparer } from '../../machine/initramfs/compare.js';
import { type InitramfsContents, readInitramfs } from '../../machine/initramfs/contents.js';
import {
  findImages,
  generatorOf,
  type InitramfsImage,
  isGenericDracutImage,
  rebuildCommand,
  writtenByHooks,
} from '../../machine/initramfs/images.js';
import { configuredRules } from '../../tree/effective-config.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, note, warning } from '../finding.js';
import { isBlockedByInstall } from '../findings/blacklist.js';
import { addLines, ruleFile } from '../remedies.js';
import { listOf } from '../wording.js';
import {
  effectsOn,
  namesOnCommandLine,
  packedRules,
  type RuleDifference,
  ruleDifferences,
  systemRules,
} from './initramfs-rules.js';
import type { Machine } from './machine.js';

/** No generator copies these directories. */
const NEVER_COPIED = ['/run/modprobe.d', '/usr/local/lib/modprobe.d'];
/** More stale module files than this mean one cause, such as an upgrade, so they get one finding. */
const MAX_SEPARATE_FILES = 5;

/** How an initramfs treats one of the modules in it. */
export interface PackedCopy {
  image: string;
  /** The image lacks a rule that keeps the module out on the system. */
  lacksBlock: boolean;
  /** The builds in the image that are not the system's. */
  otherBuilds: BuildIdentity[];
  /** What makes the image agree with the system. */
  remedy: string;
}

export interface InitramfsReport {
  findings: Finding[];
  copies: ReadonlyMap<string, PackedCopy[]>;
}

export const NO_INITRAMFS: InitramfsReport = { findings: [], copies: new Map() };

/** The configured rules that are about a module, without those that depmod generates. */
export function ownRules(tree: ModuleTree, module: string): Rule[] {
  return [...effectsOn(tree.config, module).values()].flat().filter((rule) => isFromFile(tree, rule));
}

function isFromFile(tree: ModuleTree, { file }: Rule): boolean {
  return file !== tree.config.commandLine.file && !file.startsWith(`${tree.directory}/`);
}

export function describeIdentity(identity: BuildIdentity, other: BuildIdentity): string {
  const parts = IDENTITY_PARTS.filter((part) => identity[part] !== other[part]);
  return parts.map((part) => (identity[part] ? `${part} ${excerpt(identity[part])}` : `no ${part}`)).join(', ');
}

function describeRules({ kind, system, packed }: RuleDifference): string {
  const quoted = (rules: Rule[]): string => listOf(rules.map((rule) => `'${excerpt(ruleText(rule))}'`));
  const inImage = packed.length > 0 ? `${quoted(packed)} in its ${packed[0]!.file}` : `no ${kind} rule for it`;
  return `The system has ${system.length > 0 ? quoted(system) : `no ${kind} rule for it`}. The initramfs has ${inImage}.`;
}

function describeFile(comparison: Comparison): string {
  if (comparison.result === 'damaged') return `has a damaged copy of it (${comparison.reason})`;
  if (comparison.result !== 'different') return 'still has it, though it is no longer installed';
  const { packed, installed } = comparison;
  const parts = describeIdentity(packed, installed);
  const details = parts && `\nIn the initramfs: ${parts}\nInstalled: ${describeIdentity(installed, packed)}`;
  return `has a different build of it than the one installed${details}`;
}

/** One image that could be read. */
class ImageComparison {
  readonly findings: Finding[] = [];
  readonly copies = new Map<string, PackedCopy>();
  private readonly rebuild: string;
  private readonly isGeneric: boolean;
  private readonly packed: ModprobeConfig;
  private readonly current: ModprobeConfig;
  /** The rules that a rebuild would put into the image. */
  private readonly copied: ModprobeConfig;
  /** The command line blacklists these in the image, whatever its files say. */
  private readonly blacklistedAtBoot: string[];

  constructor(
    private readonly machine: Machine,
    private readonly image: InitramfsImage,
    contents: InitramfsContents<Comparison>,
  ) {
    const { tree, system } = machine;
    this.rebuild = `Run: ${rebuildCommand(image, tree.release)}`;
    this.isGeneric = isGenericDracutImage(contents);
    const onlyInImage = contents.configFiles.map(({ path }) => path).filter((path) => !system.stat(path));
    const generated = writtenByHooks(system, onlyInImage);
    this.packed = packedRules(contents.configFiles.filter(({ path }) => !generated.includes(path)));
    this.current = systemRules(tree, []);
    this.copied = systemRules(tree, [...NEVER_COPIED, ...(this.isGeneric ? ['/etc/modprobe.d'] : [])]);
    const parameter = { dracut: 'rd.driver.blacklist', 'initramfs-tools': 'blacklist', mkinitcpio: 'disablemodules' };
    this.blacklistedAtBoot = namesOnCommandLine(tree, parameter[image.generator]);
  }

  compare(modules: Map<string, (Comparison | undefined)[]>): void {
    const stale: [string, Comparison][] = [];
    for (const [module, comparisons] of modules) {
      // depmod chose among the image's files of this name, as it did among the system's.
      const difference = comparisons.some((found) => found?.result === 'same')
        ? { result: 'same' as const }
        : comparisons[0];
      if (!difference || difference.result === 'unknown') {
        const reason = difference?.reason ?? 'it is too large';
        this.machine.system.notChecked.add(`the copy of ${module} in ${this.image.path} (${reason})`);
      } else if (difference.result !== 'same') stale.push([module, difference]);
      if (difference?.result === 'removed') continue;
      this.compareRules(module, difference?.result === 'different' ? [difference.packed] : []);
    }
    this.reportFiles(stale);
  }

  private reportFiles(stale: [string, Comparison][]): void {
    const { path } = this.image;
    const details = { at: this.machine.tree.root.path(path), remedy: this.rebuild };
    if (stale.length > MAX_SEPARATE_FILES) {
      const message = `${stale.length} modules in ${path} differ from the installed ones: ${listOf(stale.map(([module]) => module))}`;
      return void this.findings.push(warning('initramfs-module-differs', message, details));
    }
    for (const [module, comparison] of stale) {
      const message = `${module} is out of date at boot, because ${path} ${describeFile(comparison)}`;
      this.findings.push(warning('initramfs-module-differs', message, { ...details, module }));
    }
  }

  private differences(system: ModprobeConfig, module: string): RuleDifference[] {
    const { config } = this.machine.tree;
    const isOnCommandLine = config.blacklist.named(module).some(({ file }) => file === config.commandLine.file);
    return ruleDifferences(effectsOn(system, module), effectsOn(this.packed, module)).filter(
      ({ kind }) => kind !== 'blacklist' || !(isOnCommandLine || this.blacklistedAtBoot.includes(module)),
    );
  }

  private compareRules(module: string, otherBuilds: BuildIdentity[]): void {
    const { tree } = this.machine;
    const { path } = this.image;
    const differences = this.differences(this.current, module);
    const isStale = differences.length > 0 && this.differences(this.copied, module).length > 0;
    const rules = differences.flatMap(({ system }) => system);
    const remedy = isStale || differences.length === 0 ? this.rebuild : this.includeRules(rules);
    const lacks = (wanted: Rule['kind']): boolean =>
      differences.some(({ kind, system }) => kind === wanted && system[0]);
    this.copies.set(module, { image: path, lacksBlock: lacks('blacklist') || lacks('install'), otherBuilds, remedy });
    if (differences.length === 0) return;

    const details = { module, at: rules[0] ?? tree.root.path(path), remedy };
    const headline = isStale
      ? `${module} is in ${path}, which has different rules for it than the system`
      : `${module} is in ${path}, which is built without some of the system's rules for it`;
    const message = [headline, ...differences.map(describeRules)].join('\n');
    this.findings.push(
      isStale ? warning('initramfs-rules-differ', message, details) : note('initramfs-omits-rules', message, details),
    );
  }

  /** The remedy for rules that a plain rebuild would leave out again. */
  private includeRules(rules: Rule[]): string {
    const { root, release } = this.machine.tree;
    const files = [...new Set(rules.map(({ file }) => root.inside(file)))];
    if (!this.isGeneric) return `If they must apply at boot, move them to /etc/modprobe.d.\n${this.rebuild}`;
    const options = files.length > 0 ? ['--install', files.join(' ')] : ['--hostonly'];
    return `dracut copies /etc/modprobe.d only with --hostonly.\nRun: ${rebuildCommand(this.image, release, options)}`;
  }
}

/** Dates prove nothing, so they are used only when the contents cannot be compared. */
function unreadImage({ tree, system }: Machine, image: InitramfsImage, error: KmodError, rules: Rule[]): Finding[] {
  const remedy = `Run: ${rebuildCommand(image, tree.release)}`;
  system.notChecked.add(`the initramfs (${image.path}: ${error.reason})`);
  if (image.isGuess) return [];
  if (error.code === 'KMOD_BAD_ARCHIVE' || error.code === 'KMOD_BAD_COMPRESSION') {
    const at = tree.root.path(image.path);
    return [warning('initramfs-damaged', `the initramfs is damaged: ${error.reason}`, { at, remedy })];
  }
  return [...new Set(rules.map(({ file }) => file))]
    .filter((file) => (tree.root.stat(file)?.mtimeMs ?? 0) > image.modifiedMs)
    .map((at) =>
      note('initramfs-older', `this file is newer than ${image.path}, which may have an old copy of it`, {
        at,
        remedy,
      }),
    );
}

/** Compares the release's images with the system. Without `names`, it does so for every module in them. */
export async function compareInitramfs(machine: Machine, names?: ReadonlySet<string>): Promise<InitramfsReport> {
  const { tree, system } = machine;
  // With -C or -d, the question is not about what the system boots with.
  if (!machine.isInstalled || tree.options.configPaths?.length) return NO_INITRAMFS;
  const findings: Finding[] = [];
  const copies = new Map<string, PackedCopy[]>();

  for (const found of findImages(system, tree)) {
    const file = tree.root.locate(tree.root.path(found.path));
    const contents = await readInitramfs(file, new ModuleComparer(tree, names)).catch(expected);
    if (contents instanceof Error) {
      const rules = names ? [...names].flatMap((name) => ownRules(tree, name)) : configuredRules(tree);
      findings.push(
        ...unreadImage(
          machine,
          found,
          contents,
          rules.filter((rule) => isFromFile(tree, rule)),
        ),
      );
      continue;
    }
    const image = { ...found, generator: generatorOf(contents) ?? found.generator };
    const own = contents.modules.filter(({ release }) => release === tree.release);
    if (own.length === 0 && contents.modules.length > 0 && !image.isGuess) {
      const message = `the initramfs has modules for ${listOf(contents.modules.map(({ release }) => release))}, and none for ${tree.release}`;
      const remedy = `Run: ${rebuildCommand(image, tree.release)}`;
      findings.push(warning('initramfs-wrong-kernel', message, { at: tree.root.path(image.path), remedy }));
    }
    const modules = new Map<string, (Comparison | undefined)[]>();
    for (const { name, verdict } of own.filter((module) => names?.has(module.name) ?? true)) {
      if (!modules.has(name)) modules.set(name, []);
      modules.get(name)!.push(verdict);
    }
    const comparison = new ImageComparison(machine, image, contents);
    comparison.compare(modules);
    findings.push(...comparison.findings);
    for (const [module, copy] of comparison.copies) copies.set(module, [...(copies.get(module) ?? []), copy]);
  }
  return { findings, copies };
}

/** Modules that only dracut's `rd.driver.blacklist=` keeps out. Without `names`, all of them. */
export function initramfsOnlyBlacklist({ tree }: Machine, names?: ReadonlySet<string>): Finding[] {
  const isCovered = (module: string): boolean =>
    tree.config.blacklist.named(module).length > 0 ||
    isBlockedByInstall(tree, module) ||
    namesOnCommandLine(tree, 'module_blacklist').includes(module);
  return namesOnCommandLine(tree, 'rd.driver.blacklist')
    .filter((module) => (names?.has(module) ?? true) && tree.module(module) && !isCovered(module))
    .map((module) =>
      warning(
        'blacklist-initramfs-only',
        `rd.driver.blacklist= covers only the initramfs, so ${module} can still load after it`,
        {
          module,
          at: tree.config.commandLine,
          remedy: `${addLines(ruleFile(tree, module), [`blacklist ${module}`])}\nOr add modprobe.blacklist=${module} to the kernel command line.`,
        },
      ),
    );
}
