// Why a name resolves to nothing.
import type { Origin } from '../../config/lines.js';
import { expected } from '../../errors.js';
import { moduleNameOf, withUnderscores } from '../../formats/names.js';
import { excerpt } from '../../formats/text.js';
import { type Kernel, loadedModules } from '../../kernel/kernel.js';
import { type ConfigSetting, type KernelConfig, mayBeRunning, readKernelConfig } from '../../kernel/rules/config.js';
import { resolve } from '../../probe/resolve.js';
import { installedReleases } from '../../tree/location.js';
import { openTree, type ModuleTree } from '../../tree/tree.js';
import { error, type Finding, type FindingCode, warning } from '../finding.js';
import { runDepmod } from '../remedies.js';
import { listOf } from '../wording.js';
import { disabledSubsystem, likelySetting } from './absent/config-symbol.js';
import { dkmsCause } from './absent/dkms.js';
import { listedByBuild, misplacedFile, moduleFiles, unindexedFile } from './absent/on-disk.js';
import { providerOf, similarName } from './absent/similar-names.js';
import { isContainer, registeredByKernel, traceInKernel } from './absent/system.js';

/** What the system shows about a module that is not installed. `detail` is one or more whole sentences. */
interface Cause {
  code?: FindingCode;
  detail?: string;
  at?: Origin | string;
  remedy: string;
}

export interface Unresolved {
  verdict: 'fails' | 'builtin' | 'already-loaded';
  findings: Finding[];
}

/** The tree's files for a module of this name, indexed or not. */
export function filesNamed(tree: ModuleTree, name: string): string[] {
  return moduleFiles(tree).filter((path) => moduleNameOf(path) === name);
}

function noTreeRemedy(tree: ModuleTree): string {
  const { root, release, location } = tree;
  // The kernel of WSL comes from Windows, so the modules of a kernel package never fit it.
  if (/microsoft|wsl/i.test(release))
    return "WSL does not use the distribution's kernel packages. Update WSL from Windows, or build the modules from the source of this WSL kernel.";
  if (isContainer(tree))
    return `This is a container. Load modules on the host, or mount the host's ${location.moduleDirectory} here.`;
  const others = installedReleases(root, location.parent).filter((other) => other !== release);
  if (others.length === 0) return "Install this kernel's modules. In a container, the host must load them.";
  const advice = mayBeRunning(tree)
    ? 'If the kernel was upgraded, reboot. To ask about another release, name it with -S.'
    : 'Name one of them with -S.';
  return `Modules are installed for ${listOf(others)}. ${advice}`;
}

/** Removing a kernel package can leave its directory behind, with no index and no modules. */
function hasTree(tree: ModuleTree): boolean {
  const { root, directory } = tree;
  if (!root.stat(directory)?.isDirectory()) return false;
  return (
    tree.index('dep').exists || root.stat(`${directory}/modules.builtin`) !== undefined || moduleFiles(tree).length > 0
  );
}

export function missingTree(tree: ModuleTree): Finding | undefined {
  if (hasTree(tree)) return undefined;
  return error('no-tree', `there are no modules for ${tree.release}`, {
    at: tree.directory,
    remedy: noTreeRemedy(tree),
  });
}

export function releasesThatHave(tree: ModuleTree, name: string): string[] {
  return installedReleases(tree.root, tree.location.parent).filter((release) => {
    if (release === tree.release) return false;
    const other = openTree({ ...tree.options, release });
    try {
      if (!other.index('dep').exists) return filesNamed(other, name).length > 0;
      return resolve(other, name).some(({ path, builtin }) => path !== null || builtin);
    } catch (caught) {
      expected(caught);
      return false;
    } finally {
      other.close();
    }
  });
}

function describeSetting({ text }: ConfigSetting, inference: string): string {
  return `The kernel's configuration has '${text}'. Judging by its name, ${inference}.`;
}

function notConfigured(config: KernelConfig | undefined, module: string): Cause | undefined {
  if (!config) return undefined;
  const own = likelySetting(config, module);
  const setting = own ?? disabledSubsystem(config, module);
  if (setting?.value !== null) return undefined;
  const kernel = `Use a kernel that was built with ${/CONFIG_\w+/.exec(setting.text)![0]} enabled`;
  return {
    code: 'not-configured',
    detail: describeSetting(setting, own ? `this option builds ${module}` : `${module} needs that subsystem`),
    at: setting,
    remedy: own ? `${kernel}, or build the module yourself for this kernel.` : `${kernel}.`,
  };
}

/** Distributions put the less common modules of a kernel into a separate package. */
function notInstalled(tree: ModuleTree, module: string, setting: ConfigSetting | undefined): Cause | undefined {
  const remedy = `Install or reinstall the module packages of ${tree.release}, such as linux-modules-extra or kernel-modules-extra.`;
  const listed = listedByBuild(tree, 'modules.order', module);
  if (listed !== undefined) {
    const detail = `This kernel was built with ${listed}, but that file is not installed.`;
    return { detail, at: `${tree.directory}/modules.order`, remedy };
  }
  if (setting?.value !== 'm') return undefined;
  const detail = `${describeSetting(setting, `this option builds ${module}`)} Its file may be in another package, or have another name.`;
  return { detail, at: setting, remedy };
}

function likelyCause(tree: ModuleTree, module: string, config: KernelConfig | undefined): Cause | undefined {
  const provider = (): Cause | undefined => {
    const found = providerOf(tree, module);
    return found && { detail: found.detail, remedy: `Did you mean ${found.name}?` };
  };
  const dkms = dkmsCause(tree, module);
  if (dkms) return { ...dkms, code: 'dkms-not-installed' };
  const isListed = listedByBuild(tree, 'modules.order', module) !== undefined;
  return (
    misplacedFile(tree, module) ??
    (isListed ? undefined : (provider() ?? notConfigured(config, module))) ??
    notInstalled(tree, module, config && likelySetting(config, module))
  );
}

function lastResort(tree: ModuleTree, module: string, config: KernelConfig | undefined): Cause {
  const setting = config && likelySetting(config, module);
  if (setting?.value === 'y') {
    const detail = `The kernel's configuration has '${setting.text}', so a feature of this name is built in.`;
    return { detail, at: setting, remedy: 'If that is the feature that you need, there is nothing to load.' };
  }
  if (/^\w+:./.test(module) && !module.startsWith('symbol:')) {
    const detail = 'This looks like the alias of a device, and no installed module supports that device.';
    return { detail, remedy: 'Install a driver for the device, or use a newer kernel.' };
  }
  const suggestion = similarName(tree, module);
  return {
    remedy: suggestion
      ? `Did you mean ${suggestion}?`
      : 'Install the package that has it, or build it for this kernel.',
  };
}

function withCause(code: FindingCode, headline: string, module: string, { detail, at, remedy }: Cause): Finding {
  return error(code, detail === undefined ? headline : `${headline}\n${detail}`, { module, at, remedy });
}

/** Why modprobe cannot find the name. The result is always an error. */
export function whyNotFound(tree: ModuleTree, given: string): Finding {
  const { release } = tree;
  const module = withUnderscores(given);
  const headline = `${release} has no module or alias called ${excerpt(given)}`;
  const config = readKernelConfig(tree);
  const noTree = missingTree(tree);
  if (noTree) {
    // Installing the tree would not bring a module that was never built.
    const cause = notConfigured(config, module);
    return cause ? withCause('not-configured', headline, module, cause) : noTree;
  }

  const onDisk = unindexedFile(tree, module);
  if (onDisk) return onDisk;
  const cause = likelyCause(tree, module, config);
  // The name may be an alias or a built-in module, which only the index would show.
  if (!tree.index('dep').exists && (!cause || listedByBuild(tree, 'modules.builtin', module)))
    return error('not-indexed', `${release} has no index`, { at: tree.directory, remedy: runDepmod(tree) });

  const others = releasesThatHave(tree, module);
  if (others.length > 0) {
    const remedy = `If it is an add-on, build or install it for ${release}. If it came with the kernel, ${release} may have renamed or dropped it.`;
    const message = `${given} is installed for ${listOf(others)}, but not for ${release}`;
    return withCause('other-kernel', message, module, cause ?? { remedy });
  }
  return withCause(cause?.code ?? 'not-found', headline, module, cause ?? lastResort(tree, module, config));
}

/** The evidence that a module is built in although no index says so. */
function builtinEvidence(tree: ModuleTree, module: string): { claim: string; at: Origin | string } | undefined {
  const claim = `${module} is built into this kernel`;
  if (listedByBuild(tree, 'modules.builtin', module)) return { claim, at: `${tree.directory}/modules.builtin` };
  const trace = traceInKernel(tree, module);
  if (trace) return { claim, at: trace.path };
  // Where the kernel lists its built-in modules, weaker evidence does not overrule that list.
  if (tree.root.stat(`${tree.directory}/modules.builtin`)?.size || tree.index('builtin').entries().length > 0)
    return undefined;
  const config = readKernelConfig(tree);
  const setting = config && likelySetting(config, module);
  if (setting?.value === 'y')
    return { claim: `${module} is probably built into this kernel, which has ${setting.text}`, at: setting };
  const registered = setting ? undefined : registeredByKernel(tree, module);
  return registered
    ? { claim: `${module} is probably built into this kernel, which provides a driver of that name`, at: registered }
    : undefined;
}

/** Like `whyNotFound`, but it first looks at whether the kernel has the module already. */
export async function explainNotFound(tree: ModuleTree, given: string, kernel?: Kernel): Promise<Unresolved> {
  const module = withUnderscores(given);
  const isListed = kernel && mayBeRunning(tree) && (await loadedModules(kernel)).some(({ name }) => name === module);
  if (isListed || traceInKernel(tree, module)?.isLoadable) {
    const cause = whyNotFound(tree, given);
    const message = `${module} is loaded, but modprobe fails for this name and could not load it again\n${cause.message}`;
    return { verdict: 'already-loaded', findings: [{ ...cause, severity: 'warning', module, message }] };
  }

  const evidence = builtinEvidence(tree, module);
  if (!evidence) return { verdict: 'fails', findings: [whyNotFound(tree, given)] };
  const reason = hasTree(tree) ? 'the index does not list it' : `${tree.directory} has no index of built-in modules`;
  const message = `${evidence.claim}\nmodprobe still reports it as not found and exits with status 1, because ${reason}.`;
  const remedy = listedByBuild(tree, 'modules.builtin', module)
    ? runDepmod(tree)
    : 'There is nothing to load. Skip the modprobe call, or ignore its failure.';
  return {
    verdict: 'builtin',
    findings: [warning('builtin-not-indexed', message, { module, at: evidence.at, remedy })],
  };
}
