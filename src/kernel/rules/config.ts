// The configuration that a kernel was built with: lines of `CONFIG_NAME=value` and `# CONFIG_NAME is not set`.
import { expected } from '../../errors.js';
import { MIB } from '../../io/files.js';
import type { Root } from '../../io/root.js';
import { decodeModule } from '../../module/reader.js';
import { runningRelease, type TreeLocation } from '../../tree/location.js';
import { readAttribute } from '../linux/sysfs.js';

const MAX_CONFIG_SIZE = 16 * MIB;

type KernelPlace = Pick<TreeLocation, 'root' | 'release' | 'directory'>;

export interface ConfigSetting {
  /** `y`, `m`, a number or a string without its quotes. Null for "is not set". */
  value: string | null;
  /** The line as it is in the file. */
  text: string;
  file: string;
  line: number;
}

/** Symbols are named without `CONFIG_`. A lookup searches the text, because callers need few of its 10,000 lines. */
export class KernelConfig {
  private readonly text: string;

  constructor(
    readonly file: string,
    text: string,
  ) {
    this.text = `\n${text.replaceAll('\r', '')}\n`;
  }

  /** Undefined if the file does not mention the symbol: this kernel lacks it, or what it depends on is off. */
  setting(symbol: string): ConfigSetting | undefined {
    const start = this.find(symbol);
    if (start < 0) return undefined;
    const text = this.lineAt(start);
    const value = text.startsWith('#') ? null : text.slice(text.indexOf('=') + 1).replace(/^"(.*)"$/, '$1');
    return { value, text, file: this.file, line: this.text.slice(0, start + 1).split('\n').length - 1 };
  }

  /** Whether the symbol is `y` or `m`. */
  isEnabled(symbol: string): boolean {
    const start = this.find(symbol);
    return start >= 0 && /=[ym]$/.test(this.lineAt(start));
  }

  /** The position of the line break before the symbol's line. As in Kconfig, the last line wins. */
  private find(symbol: string): number {
    const { text } = this;
    return Math.max(text.lastIndexOf(`\nCONFIG_${symbol}=`), text.lastIndexOf(`\n# CONFIG_${symbol} is not set\n`));
  }

  private lineAt(start: number): string {
    return this.text.slice(start + 1, this.text.indexOf('\n', start + 1));
  }
}

/** Undefined if the file is missing or unreadable. Some systems let only root read /boot. */
function readIfAllowed(root: Root, file: string): Buffer | undefined {
  try {
    return root.read(file, MAX_CONFIG_SIZE);
  } catch (error) {
    expected(error);
    return undefined;
  }
}

/** An empty or unrelated file would make every symbol look switched off, so it does not count as a config. */
function parseConfig(file: string, bytes: Buffer | undefined): KernelConfig | undefined {
  const text = bytes?.toString('latin1') ?? '';
  return /^(# )?CONFIG_/m.test(text) ? new KernelConfig(file, text) : undefined;
}

/** Whether /proc and /sys describe this release. An image that does not name its running release is trusted. */
export function mayBeRunning({ root, release }: KernelPlace): boolean {
  return release === (root.isImage ? (readAttribute(root, '/proc/sys/kernel/osrelease') ?? release) : runningRelease());
}

/** The config that was installed with the kernel, in /boot or in its module directory. */
function readInstalledConfig({ root, release, directory }: KernelPlace): KernelConfig | undefined {
  for (const file of [root.path(`/boot/config-${release}`), `${directory}/config`]) {
    const config = parseConfig(file, readIfAllowed(root, file));
    if (config) return config;
  }
  return undefined;
}

function readRunningConfig(place: KernelPlace): { file: string; compressed: Buffer } | undefined {
  const file = place.root.path('/proc/config.gz');
  const compressed = mayBeRunning(place) ? readIfAllowed(place.root, file) : undefined;
  return compressed && { file, compressed };
}

/** The installed config, or else /proc/config.gz if this release is the running one. Undefined if there is none. */
export function readKernelConfig(place: KernelPlace): KernelConfig | undefined {
  const installed = readInstalledConfig(place);
  const running = installed ? undefined : readRunningConfig(place);
  if (!running) return installed;
  try {
    const { gunzipSync } = process.getBuiltinModule('node:zlib');
    return parseConfig(running.file, gunzipSync(running.compressed, { maxOutputLength: MAX_CONFIG_SIZE }));
  } catch {
    return undefined;
  }
}

/** As `readKernelConfig`, but with the decoders for modules, so that the fake kernel does not need node:zlib. */
export async function loadKernelConfig(place: KernelPlace): Promise<KernelConfig | undefined> {
  const installed = readInstalledConfig(place);
  const running = installed ? undefined : readRunningConfig(place);
  if (!running) return installed;
  const bytes = await decodeModule(running.compressed).catch((error: unknown) => void expected(error));
  return bytes && bytes.length <= MAX_CONFIG_SIZE ? parseConfig(running.file, bytes) : undefined;
}
