// What is loaded, compared with what is configured and installed.
import type { Rule } from '../../config/modprobe.js';
import { hasSystemdLoader, readBootList } from '../../config/modules-load.js';
import { expected } from '../../errors.js';
import { withUnderscores } from '../../formats/names.js';
import { type BuildIdentity, IDENTITY_PARTS, identityOfFile, identityOfLoaded } from '../../machine/identity.js';
import { ModuleReader } from '../../module/reader.js';
import { softdepsOf } from '../../probe/plan.js';
import { readModuleLinkage } from '../../tree/module-linkage.js';
import { type Finding, warning } from '../finding.js';
import { isBlockedByInstall, isBlocker, keepOutRemedy } from '../findings/blacklist.js';
import { givenOptions, tooLateOptions } from '../findings/parameters.js';
import { reloadingAdvice, unloadingAdvice } from '../findings/unloading.js';
import { listOf, placeOf } from '../wording.js';
import { namesOnCommandLine } from './initramfs-rules.js';
import { describeIdentity, type InitramfsReport } from './initramfs.js';
import type { Machine } from './machine.js';
import { obstacleFrom } from './obstacles.js';

/** A way in which the module can have been loaded, for which there is evidence. */
interface Route {
  text: string;
  remedy: string;
}

export interface OtherBuild {
  module: string;
  path: string;
  loaded: BuildIdentity;
  installed: BuildIdentity;
}

function bootTimeMs({ system, isRunning }: Machine): number | undefined {
  const seconds = isRunning
    ? system.table('/proc/stat').find(({ words }) => words[0] === 'btime')?.words[1]
    : undefined;
  return seconds === undefined ? undefined : Number(seconds) * 1000;
}

/** The ways around a blacklist rule, which stops only loads by an alias. */
function routesByName({ tree, loaded }: Machine, module: string): Route[] {
  const remedy = keepOutRemedy(tree, module);
  const { holders } = loaded.get(module)!;
  const softUsers = [...loaded.keys()].filter((user) => {
    const { pre, post } = softdepsOf(tree, user);
    return [...pre, ...post].some(({ match }) => match.name === module);
  });
  // systemd skips a blacklisted module on a boot list. Other init systems load it.
  const listed = hasSystemdLoader(tree.root) ? [] : readBootList(tree.root).entries;
  const entry = listed.find(({ name }) => withUnderscores(name) === module);
  const parameter = ['rd.driver.pre', 'rd.driver.post'].find((name) => namesOnCommandLine(tree, name).includes(module));
  return [
    holders.length > 0 && { text: `as a dependency of ${listOf(holders)}`, remedy },
    softUsers.length > 0 && { text: `as a softdep of ${listOf(softUsers)}`, remedy },
    parameter && {
      text: `by ${parameter}= on the kernel command line`,
      remedy: `Remove ${module} from ${parameter}=.`,
    },
    entry && { text: `at boot, because it is listed at ${placeOf(entry)}`, remedy },
  ].filter((route) => typeof route === 'object');
}

function routesOf(machine: Machine, module: string, rule: Rule, initramfs: InitramfsReport): Route[] {
  const { tree } = machine;
  const isBlocked = isBlockedByInstall(tree, module);
  const unload = unloadingAdvice(module, machine.loaded, 'modprobe -r');
  const packed = (initramfs.copies.get(module) ?? []).filter(({ lacksBlock }) => lacksBlock);
  const routes = [
    ...packed.map(({ image, remedy }) => ({
      text: `by the initramfs, because ${image} has the module but not this rule`,
      remedy,
    })),
    ...(isBlocked ? [] : routesByName(machine, module)),
  ];
  if (rule.kind === 'install' && !isBlocked) {
    routes.push({
      text: 'by modprobe, which ignores the install rule of a module with a softdep',
      remedy: keepOutRemedy(tree, module),
    });
  }
  if (
    (tree.root.stat(rule.file)?.mtimeMs ?? 0) > (bootTimeMs(machine) ?? Infinity) &&
    rule.file !== tree.config.commandLine.file
  ) {
    routes.push({ text: 'before the rule was written, because its file has changed since boot', remedy: unload });
  }
  const byHand = isBlocked
    ? { text: 'with insmod or modprobe -i, or before the rule was written', remedy: unload }
    : {
        text: 'by its name, which a blacklist does not stop, or before the rule was written',
        remedy: `${keepOutRemedy(tree, module)}\n${unload}`,
      };
  return routes.length > 0 ? routes : [byHand];
}

export function loadedDespiteRule(machine: Machine, module: string, initramfs: InitramfsReport): Finding[] {
  const { tree } = machine;
  const install = tree.config.install.first(module);
  const rule = isBlocker(install) ? install : tree.config.blacklist.named(module)[0];
  if (!rule) return [];
  const { kind, text } = obstacleFrom(tree, rule);
  const routes = routesOf(machine, module, rule, initramfs);
  const message = [
    `${module} is loaded, although it is ${kind} by '${text}'`,
    ...routes.map(
      (route, position) => `It ${position === 0 ? 'was most likely' : 'may also have been'} loaded ${route.text}.`,
    ),
  ].join('\n');
  const remedy = [...new Set(routes.map((route) => route.remedy))].join('\n');
  return [warning('loaded-despite-rule', message, { module, at: rule, remedy })];
}

/** explain has its own findings for these, so only check asks. A parameter that the kernel hides is not reported. */
export async function liveParameters({ tree, kernel, loaded }: Machine, module: string): Promise<Finding[]> {
  const rules = tree.config.options.named(module);
  const current = rules.length > 0 ? await kernel?.parameters?.(module) : undefined;
  if (!current) return [];
  // The file shows which parameters have their own parser, and may print a value in any form.
  const path = tree.module(module)?.path;
  const linkage = path === undefined ? undefined : await readModuleLinkage(tree, path).catch(expected);
  const known = { linkage: linkage instanceof Error ? undefined : linkage, loaded };
  return tooLateOptions(module, givenOptions(rules), current, known).filter(
    ({ code, severity }) => code === 'option-already-loaded' && severity !== 'note',
  );
}

/** Only the parts that both sides have count, because a kernel does not show all of them. */
function isSameBuild(a: BuildIdentity, b: BuildIdentity): boolean {
  return IDENTITY_PARTS.every((part) => a[part] === undefined || b[part] === undefined || a[part] === b[part]);
}

/** The loaded modules that are not the builds in these files. */
export async function otherBuilds({ tree, system }: Machine, files: Map<string, string>): Promise<OtherBuild[]> {
  const reader = new ModuleReader();
  const found: OtherBuild[] = [];
  for (const [module, path] of files) {
    const loaded = identityOfLoaded(system, module);
    if (IDENTITY_PARTS.every((part) => loaded[part] === undefined)) continue;
    const installed = await reader.withElf(tree.root.locate(path), identityOfFile).catch(expected);
    if (installed instanceof Error) {
      system.notChecked.add(
        `whether the loaded ${module} is the installed one (${tree.root.inside(path)}: ${installed.reason})`,
      );
    } else if (!isSameBuild(loaded, installed)) found.push({ module, path, loaded, installed });
  }
  return found;
}

export function loadedDiffers(
  machine: Machine,
  { module, path, loaded, installed }: OtherBuild,
  initramfs: InitramfsReport,
): Finding {
  const source = initramfs.copies
    .get(module)
    ?.find((copy) => copy.otherBuilds.some((build) => isSameBuild(build, loaded)));
  const shared = (identity: BuildIdentity, other: BuildIdentity): BuildIdentity => ({
    ...identity,
    ...Object.fromEntries(IDENTITY_PARTS.filter((part) => other[part] === undefined).map((part) => [part, undefined])),
  });
  const [inKernel, inFile] = [shared(loaded, installed), shared(installed, loaded)];
  const message = [
    `the loaded ${module} is a different build than this file`,
    `Loaded: ${describeIdentity(inKernel, inFile)}`,
    `File: ${describeIdentity(inFile, inKernel)}`,
    ...(source ? [`The loaded build matches the one in ${source.image}.`] : []),
  ].join('\n');
  const reload = reloadingAdvice(module, machine.loaded);
  return warning('loaded-differs', message, {
    module,
    at: path,
    remedy: source ? `${source.remedy}\n${reload}` : reload,
  });
}
