import type { Kernel } from '../../kernel/kernel.js';
import { DeviceNames, hardwareIdOf } from '../../machine/device-names.js';
import { readDevices } from '../../machine/devices.js';
import type { Match } from '../../probe/resolve.js';
import type { ModuleTree } from '../../tree/tree.js';
import { openMachine, systemKernel } from './machine.js';
import { modulesFor, Obstacles } from './obstacles.js';

export interface DeviceOptions {
  /** Where to see what is loaded. By default the running kernel, or the one captured in the tree's image. */
  kernel?: Kernel;
}

/** A module that matches a device. */
export interface DeviceModule {
  name: string;
  state: 'loaded' | 'builtin' | 'blacklisted' | 'blocked' | 'not-loaded';
  /** The rule that stops it from loading for this device. A module that is loaded anyway has it too. */
  rule: { text: string; file: string; line: number } | null;
}

export interface Device {
  /** Its directory in sysfs, which `explain` accepts. */
  path: string;
  bus: string;
  /** Its name on the bus, such as `0000:00:03.0`. */
  id: string;
  /** `vendor:device`, for PCI and USB. */
  hardwareId: string | null;
  /** From the system's pci.ids or usb.ids. */
  name: string | null;
  modalias: string | null;
  /** The driver that is bound to it. */
  driver: string | null;
  /** The module that has that driver. Most built-in drivers do not name one. */
  module: string | null;
  /** The tree's modules that match its modalias. */
  modules: DeviceModule[];
  /** Whether a module drives it or could, or it is a PCI or USB device without a driver. */
  relevant: boolean;
}

export interface DeviceReport {
  release: string;
  devices: Device[];
  /** What could not be read, each with the cause. */
  notChecked: string[];
}

/** The devices of every bus, each with its driver, the modules that match it, and why those are not loaded. */
export async function listDevices(tree: ModuleTree, options: DeviceOptions = {}): Promise<DeviceReport> {
  const { system, loaded, isVisible, otherRelease } = await openMachine(tree, options.kernel ?? systemKernel(tree));
  if (!isVisible) system.notChecked.add("the devices (the host's devices say nothing about this kernel)");
  else if (!system.stat('/sys/bus')) system.notChecked.add('the devices (there is no /sys/bus)');
  if (!tree.index('alias').exists) system.notChecked.add(`the modules that match (${tree.release} has no index)`);

  const [names, obstacles] = [new DeviceNames(system), new Obstacles(tree)];
  const describe = (match: Match): DeviceModule => {
    const obstacle = obstacles.to(match);
    const isLoaded = otherRelease === undefined && loaded.has(match.name);
    return {
      name: match.name,
      state: isLoaded ? 'loaded' : match.builtin ? 'builtin' : (obstacle?.kind ?? 'not-loaded'),
      rule: obstacle ? { text: obstacle.text, file: obstacle.at.file, line: obstacle.at.line } : null,
    };
  };
  // Every CPU has the same long modalias.
  const known = new Map<string | null, DeviceModule[]>([[null, []]]);

  const devices = (isVisible ? readDevices(system) : []).map((device): Device => {
    const { path, bus, id, modalias, driver, module } = device;
    if (!known.has(modalias)) known.set(modalias, modulesFor(tree, modalias!).map(describe));
    const modules = known.get(modalias)!;
    const hardware = hardwareIdOf(system, device);
    const isPlugged = bus === 'pci' || bus === 'usb';
    const hasModule = module !== null && (isPlugged || loaded.has(module) || tree.module(module) !== undefined);
    return {
      path,
      bus,
      id,
      hardwareId: hardware ? `${hardware.vendor}:${hardware.device}` : null,
      name: hardware ? names.nameOf(hardware) : null,
      modalias,
      driver,
      module,
      modules,
      relevant: modules.length > 0 || hasModule || (isPlugged && driver === null),
    };
  });
  return { release: tree.release, devices, notChecked: [...system.notChecked] };
}
