// What works now, and would not after a reboot.
import { withUnderscores } from '../../formats/names.js';
import { readDevices, type SysfsDevice } from '../../machine/devices.js';
import { isOutOfTree } from '../../machine/identity.js';
import { diskFileSystems, readMounts } from '../../machine/mounts.js';
import { matchFor } from '../../probe/resolve.js';
import { type ModuleTree, openTree } from '../../tree/tree.js';
import { error, type Finding, note, warning } from '../finding.js';
import { dkmsCause } from '../findings/absent/dkms.js';
import { groupBy } from '../grouping.js';
import { listOf, placeOf } from '../wording.js';
import type { Machine } from './machine.js';
import { modulesFor, Obstacles, removeObstacle } from './obstacles.js';

/** On other buses, built-in drivers are renamed from release to release, and have no aliases to follow them by. */
const BUSES_WITH_STABLE_NAMES = ['pci', 'usb', 'virtio'];

class NextKernel {
  private readonly obstacles: Obstacles;
  /** The modules that a finding already covers. */
  private readonly reported = new Set<string>();

  constructor(
    private readonly machine: Machine,
    private readonly next: ModuleTree,
    /** Its directory may be gone after an upgrade, and then it has no modules. */
    private readonly running: ModuleTree,
  ) {
    this.obstacles = new Obstacles(next);
  }

  findings(): Finding[] {
    return [...this.drivers(), ...this.fileSystems(), ...this.outOfTreeModules(), ...this.blockedDependencies()];
  }

  private has(module: string): boolean {
    return this.next.module(module) !== undefined || this.next.isBuiltin(module);
  }

  private isOutOfTree(module: string): boolean {
    const { system, loaded } = this.machine;
    const path = this.running.module(module)?.path;
    return loaded.has(module) && (isOutOfTree(system, module) ?? /\/(updates|extra)\//.test(path ?? ''));
  }

  /** The rest of a finding about a module that the next kernel lacks. */
  private absence(module: string): { lines: string[]; remedy: string } {
    const { release } = this.next;
    this.reported.add(module);
    const dkms = dkmsCause(this.next, module);
    if (dkms) return { lines: [dkms.detail], remedy: dkms.remedy };
    const remedy = this.isOutOfTree(module)
      ? `Build and install ${module} for ${release} before you reboot. If dkms manages it, run: dkms autoinstall -k ${release}`
      : `Install the package that has ${module} for ${release}, or keep booting ${this.running.release}.`;
    return { lines: [], remedy };
  }

  private moduleOf({ module, driver }: SysfsDevice): string | undefined {
    const name = module ?? withUnderscores(driver ?? '');
    return this.machine.loaded.has(name) || this.running.module(name) || this.running.isBuiltin(name)
      ? name
      : undefined;
  }

  private losesDriver({ modalias }: SysfsDevice, module: string): boolean {
    const [now, then] = [this.running, this.next].map((tree) => (modalias === null ? [] : modulesFor(tree, modalias)));
    // A module that stays can still drop a device. Built-in drivers rarely list theirs.
    const isDropped =
      now!.some(({ name }) => name === module) &&
      !then!.some(({ name }) => name === module) &&
      !this.next.isBuiltin(module);
    if (this.has(module) && !isDropped) return false;
    return !then!.some((match) => this.has(match.name) && !this.obstacles.to(match));
  }

  private drivers(): Finding[] {
    const { release } = this.next;
    const lost = groupBy(readDevices(this.machine.system), (device) => {
      const module = this.moduleOf(device);
      return module !== undefined && this.losesDriver(device, module) ? module : undefined;
    });
    return [...lost].map(([module, devices]) => {
      const ids = listOf(devices.map(({ bus, id }) => `${bus} ${id}`));
      if (this.has(module)) {
        const message = `${release} has no driver for ${ids}, because its ${module} no longer matches that hardware`;
        return error('next-kernel-driver', message, {
          module,
          remedy: `Keep booting ${this.running.release} until a driver is installed.`,
        });
      }
      const isCertain =
        !this.running.isBuiltin(module) || devices.some(({ bus }) => BUSES_WITH_STABLE_NAMES.includes(bus));
      const { lines, remedy } = this.absence(module);
      const doubt = isCertain ? [] : ['It may have the driver built in under another name.'];
      const message = [`${release} has no ${module}, which now drives ${ids}`, ...lines, ...doubt].join('\n');
      return (isCertain ? error : note)('next-kernel-driver', message, { module, remedy });
    });
  }

  private fileSystems(): Finding[] {
    const { next, running } = this;
    const { system, loaded } = this.machine;
    const onDisk = diskFileSystems(system);
    return [...groupBy(readMounts(system), ({ types }) => types[0])].flatMap(([type, mounts]) => {
      // Types such as proc and tmpfs are part of every kernel, and are in no index.
      const provider = modulesFor(running, `fs-${type}`).find(
        ({ name, path }) => path !== null || running.isBuiltin(name),
      );
      const module =
        provider?.name ?? (loaded.has(type) || running.isBuiltin(type) || onDisk.includes(type) ? type : undefined);
      if (module === undefined || this.has(module) || this.has(type) || modulesFor(next, `fs-${type}`).length > 0)
        return [];
      const { lines, remedy } = this.absence(module);
      const headline = `${next.release} has no module for ${type}, the file system of ${listOf(mounts.map(({ directory }) => directory))}`;
      return [error('next-kernel-filesystem', [headline, ...lines].join('\n'), { module, remedy })];
    });
  }

  /** dkms may replace a module of the kernel's own. */
  private replacedByOwn(module: string): Finding[] {
    const { next } = this;
    const isOwn = next.module(module)?.path.startsWith(`${next.directory}/kernel/`) ?? true;
    const dkms = isOwn ? dkmsCause(next, module) : undefined;
    if (!dkms) return [];
    const message = `${next.release} will use its own ${module}, and not the out-of-tree one that is loaded now\n${dkms.detail}`;
    return [warning('next-kernel-module', message, { module, remedy: dkms.remedy })];
  }

  /** A rule that blocks one module on purpose may also block others, which nobody meant to lose. */
  private blockedDependencies(): Finding[] {
    const { next } = this;
    return [...this.machine.loaded.keys()].flatMap((module) => {
      const isMeant = next.config.install.first(module) ?? next.config.blacklist.named(module)[0];
      if (isMeant || !next.module(module)) return [];
      const obstacle = this.obstacles.to(matchFor(next, module, 'module'));
      if (!obstacle || obstacle.text === `module_blacklist=${module}`) return [];
      const message = `${module} is loaded now, but cannot load under ${next.release}, because '${obstacle.text}' (${placeOf(obstacle.at)}) blocks a module that it needs`;
      return [warning('next-kernel-module', message, { module, remedy: removeObstacle(next, obstacle) })];
    });
  }

  private outOfTreeModules(): Finding[] {
    return [...this.machine.loaded.keys()]
      .filter((module) => !this.reported.has(module) && this.isOutOfTree(module))
      .flatMap((module) => {
        if (this.has(module)) return this.replacedByOwn(module);
        const { lines, remedy } = this.absence(module);
        const headline = `${module} is loaded now, but this out-of-tree module is not installed for ${this.next.release}`;
        return warning('next-kernel-module', [headline, ...lines].join('\n'), { module, remedy });
      });
  }
}

/** What is in use under the running kernel, and is missing from the tree's. */
export function nextKernelFindings(machine: Machine): Finding[] {
  const { tree, system, otherRelease } = machine;
  if (otherRelease === undefined) return [];
  if (!tree.root.stat(`${tree.directory}/modules.builtin`) && !tree.index('builtin').exists) {
    system.notChecked.add(`whether ${tree.release} has the drivers that are in use now (it has no modules.builtin)`);
    return [];
  }
  if (!system.stat('/sys/bus')) system.notChecked.add('the drivers of the devices (there is no /sys/bus)');
  const running = openTree({ ...tree.options, release: otherRelease });
  try {
    return new NextKernel(machine, tree, running).findings();
  } finally {
    running.close();
  }
}
