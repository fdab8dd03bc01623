// `options vfio-pci ids=...` claims a device only if vfio-pci loads before the device's usual driver does.
import { softdepWords } from '../../config/modprobe.js';
import { matchesGlob } from '../../formats/glob.js';
import { readBus, type SysfsDevice } from '../../machine/devices.js';
import { softdepsOf } from '../../probe/plan.js';
import { type Match, matchFor } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { type Finding, note, warning } from '../finding.js';
import { givenOptions } from '../findings/parameters.js';
import { addFirst, addLines, changeLine, ruleFile } from '../remedies.js';
import { listOf } from '../wording.js';
import type { Machine } from './machine.js';
import { modulesFor, Obstacles } from './obstacles.js';

/** The modules that take devices by id, each with its usual spelling. */
const CLAIMERS: ReadonlyMap<string, string> = new Map([
  ['vfio_pci', 'vfio-pci'],
  ['pci_stub', 'pci-stub'],
]);
const MAX_IDS = 64;
const ANY = 'FFFFFFFF';

/** A driver that matches a claimed id. */
interface Rival {
  match: Match;
  /** False if it also depends on the device's class or subsystem, and there is no such device to look at. */
  isCertain: boolean;
}

export interface Race {
  /** The claimer, its rivals and the devices, so that explain can tell whether it concerns the question. */
  concerns: string[];
  findings: Finding[];
}

/** The start of the modaliases that `vendor:device[:subvendor[:subdevice]]` claims. */
function patternOf(id: string): string | undefined {
  const parts = id
    .split(':')
    .slice(0, 4)
    .map((part) => /^(?:0x)?([0-9a-f]{1,8})$/i.exec(part)?.[1]?.toUpperCase().padStart(8, '0'));
  if (parts.length < 2 || parts.includes(undefined)) return undefined;
  const [vendor, device, subvendor = '*', subdevice = '*'] = parts.map((part) => (part === ANY ? '*' : part));
  return `pci:v${vendor}d${device}sv${subvendor}sd${subdevice}bc*`;
}

function rivalsWithoutDevice(tree: ModuleTree, pattern: string): Rival[] {
  const [, vendor, device] = /^pci:v(\w{8})d(\w{8})sv/.exec(pattern) ?? [];
  if (!vendor) return [];
  const rivals = new Map<string, Rival>();
  for (const [alias, module] of tree.index('alias').entries()) {
    const start = [`pci:v${vendor}d${device}`, `pci:v${vendor}d*`].find((prefix) => alias.startsWith(prefix));
    if (start === undefined) continue;
    const isCertain =
      /^(\*|sv\*sd\*bc\*sc\*i\*+)?$/.test(alias.slice(start.length)) || rivals.get(module)?.isCertain === true;
    rivals.set(module, { match: matchFor(tree, module, 'module-alias', { alias }), isCertain });
  }
  return [...rivals.values()];
}

/** Only the first softdep rule of a module applies, so an existing one is extended. */
function softdepRemedy(tree: ModuleTree, rivals: string[], claimer: string): string {
  const lines: string[] = [];
  const steps = rivals.flatMap((rival) => {
    const rule = tree.config.softdep.first(rival);
    const named = (when: string): string[] =>
      (rule ? softdepWords(rule) : []).filter((word) => word.when === when).map(({ name }) => name);
    const post = named('post').length > 0 ? ['post:', ...named('post')] : [];
    const line = ['softdep', rival, 'pre:', CLAIMERS.get(claimer), ...named('pre'), ...post].join(' ');
    if (!rule) return (lines.push(line), []);
    const isEditable = rule.name === rival && rule.file.startsWith(tree.root.path('/etc/'));
    return [isEditable ? changeLine(line, rule) : addFirst(tree, rival, [line], [rule])];
  });
  const added = lines.length > 0 ? [addLines(ruleFile(tree, CLAIMERS.get(claimer)!), lines)] : [];
  return [...added, ...steps, 'Then rebuild the initramfs.'].join('\n');
}

export function driverRaces({ tree, system, isVisible }: Machine, typed: Record<string, string> = {}): Race[] {
  const obstacles = new Obstacles(tree);
  let onBus: SysfsDevice[] | undefined;

  return [...CLAIMERS].flatMap(([claimer, spelling]) => {
    const options = givenOptions(tree.config.options.named(claimer), typed[claimer]);
    const option = options.findLast(({ name }) => name === 'ids');
    // A built-in driver starts before any module can.
    if (!option?.value || !tree.module(claimer)) return [];
    const isBeaten = ({ match }: Rival): boolean =>
      match.name === claimer ||
      obstacles.to(match) !== undefined ||
      (!match.builtin && softdepsOf(tree, match.name).pre.some((softdep) => softdep.match.name === claimer));

    return option.value
      .split(',')
      .slice(0, MAX_IDS)
      .flatMap((id): Race[] => {
        const pattern = patternOf(id);
        if (!pattern) return [];
        onBus ??= isVisible ? readBus(system, 'pci') : [];
        const devices = onBus.filter(({ modalias }) => matchesGlob(pattern, modalias ?? ''));
        const matching = devices
          .flatMap(({ modalias }) => modulesFor(tree, modalias!))
          .map((match) => ({ match, isCertain: true }));
        const rivals = (devices.length > 0 ? matching : rivalsWithoutDevice(tree, pattern)).filter(
          (rival) => !isBeaten(rival),
        );
        const lost = devices.filter(({ driver }) => driver !== null && driver !== spelling);
        const isAbsent = devices.length === 0 && onBus.length > 0;

        const report = (group: Rival[], isCertain: boolean): Finding[] => {
          const names = [...new Set(group.map(({ match }) => match.name))];
          if (names.length === 0) return [];
          const loadable = names.filter((name) => !group.some(({ match }) => match.name === name && match.builtin));
          const message = [
            `${spelling} claims ${id}, but ${listOf(names)} ${isCertain ? `also match${names.length > 1 ? '' : 'es'} it` : "may also match it, depending on the device's class or subsystem"}`,
            'The driver that loads first gets the device.',
            ...lost.map((device) => `${device.id} is now bound to ${device.driver}.`),
            ...(isAbsent ? ['No PCI device has this id now.'] : []),
          ].join('\n');
          const remedy =
            loadable.length > 0
              ? softdepRemedy(tree, loadable, claimer)
              : `A built-in driver always starts first. Unbind the device, and write ${spelling} to its driver_override in sysfs.`;
          return [
            (isCertain && !isAbsent ? warning : note)('driver-race', message, {
              module: claimer,
              at: option.at,
              remedy,
            }),
          ];
        };
        return [
          {
            concerns: [claimer, ...rivals.map(({ match }) => match.name), ...devices.map(({ modalias }) => modalias!)],
            findings: [true, false].flatMap((isCertain) =>
              report(
                rivals.filter((rival) => rival.isCertain === isCertain),
                isCertain,
              ),
            ),
          },
        ];
      });
  });
}
