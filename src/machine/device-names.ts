// The names of PCI and USB devices, from the system's pci.ids and usb.ids. Ids are 4 lower-case hexadecimal digits.
//
//   vendor  NAME
//   <tab>device  NAME
import type { SysfsDevice } from './devices.js';
import type { System } from './system.js';

const DIRECTORIES = ['/usr/share/misc', '/usr/share/hwdata', '/usr/share', '/var/lib/usbutils'];

export interface HardwareId {
  bus: 'pci' | 'usb';
  vendor: string;
  device: string;
}

export function hardwareIdOf(system: System, { path, bus, modalias }: SysfsDevice): HardwareId | undefined {
  const found =
    /^(pci):v0000(\w{4})d0000(\w{4})/.exec(modalias ?? '') ?? /^(usb):v(\w{4})p(\w{4})/.exec(modalias ?? '');
  if (found)
    return { bus: found[1] as 'pci' | 'usb', vendor: found[2]!.toLowerCase(), device: found[3]!.toLowerCase() };
  // A USB device has no modalias. Only its interfaces do.
  if (bus !== 'usb') return undefined;
  const [vendor, device] = ['idVendor', 'idProduct'].map((name) => system.attribute(`${path}/${name}`));
  return vendor && device ? { bus, vendor, device } : undefined;
}

export class DeviceNames {
  private readonly lists = new Map<string, string>();

  constructor(private readonly system: System) {}

  /** The vendor's name, and the device's if it is listed. Null if the vendor is not. */
  nameOf({ bus, vendor, device }: HardwareId): string | null {
    const list = this.listFor(bus);
    const start = list.indexOf(`\n${vendor}  `);
    if (start < 0) return null;
    const rest = list.slice(start + 1);
    const [first = '', ...lines] = rest.slice(0, /\n[^\t#\n]/.exec(rest)?.index).split('\n');
    const listed = lines.find((line) => line.startsWith(`\t${device}  `));
    return [first, listed ?? '']
      .map((line) => line.trim().slice(6))
      .join(' ')
      .trim();
  }

  private listFor(bus: string): string {
    if (!this.lists.has(bus)) {
      const path = DIRECTORIES.map((directory) => `${directory}/${bus}.ids`).find((file) => this.system.stat(file));
      this.lists.set(bus, `\n${(path && this.system.text(path, 'the names of devices')) ?? ''}`);
    }
    return this.lists.get(bus)!;
  }
}
