import { readKernelCommandLine } from '../../config/kernel-command-line.js';
import { expected } from '../../errors.js';
import { parseAssignments } from '../../formats/parameters.js';
import type { Root } from '../../io/root.js';
import { MAX_LIST_SIZE, type ModuleTree } from '../../tree/tree.js';
import type { Policy } from './loader.js';
import { readAttribute } from '../linux/sysfs.js';

/** Empty if it cannot be read: some systems let only root into /boot. */
function readKernelConfig(root: Root, path: string): string {
  try {
    return root.read(path, MAX_LIST_SIZE)?.toString('latin1') ?? '';
  } catch (error) {
    expected(error);
    return '';
  }
}

/** What the system's command line, /proc, /sys and kernel configuration say about which modules may load. */
export function readPolicy({ root, release }: ModuleTree): Policy {
  const commandLine = readKernelCommandLine(root);
  const words = parseAssignments(commandLine.text);
  const configFile = root.path(`/boot/config-${release}`);
  const config = readKernelConfig(root, configFile);

  const attribute = (path: string, pattern: RegExp): string | undefined =>
    pattern.test(readAttribute(root, path) ?? '') ? root.path(path) : undefined;
  const argument = (wanted: string, pattern: RegExp): string | undefined =>
    words.some(({ name, value = '1' }) => name === wanted && pattern.test(value)) ? commandLine.file : undefined;
  const configured = (pattern: RegExp): string | undefined => (pattern.test(config) ? configFile : undefined);

  const blacklisted = words.findLast(({ name }) => name === 'module_blacklist')?.value;
  return {
    disabledBy: attribute('/proc/sys/kernel/modules_disabled', /^1/) ?? argument('nomodule', /^/),
    signatureEnforcedBy:
      attribute('/sys/module/module/parameters/sig_enforce', /^Y/) ??
      argument('module.sig_enforce', /^([1yt]|on)/i) ??
      configured(/^CONFIG_MODULE_SIG_FORCE=y/m),
    lockdownBy:
      attribute('/sys/kernel/security/lockdown', /\[(integrity|confidentiality)\]/) ??
      argument('lockdown', /^(integrity|confidentiality)$/) ??
      configured(/^CONFIG_LOCK_DOWN_KERNEL_FORCE_(INTEGRITY|CONFIDENTIALITY)=y/m),
    blacklist: blacklisted === undefined ? undefined : { names: blacklisted.split(','), by: commandLine.file },
  };
}
