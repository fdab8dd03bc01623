import { readKernelCommandLine } from '../config/kernel-command-line.js';
import { parseAssignments } from '../formats/parameters.js';
import { MAX_LIST_SIZE, type Tree } from '../tree/tree.js';
import type { Policy } from './loader-rules.js';
import { readAttribute } from './sysfs.js';

/** What the system's command line, /proc, /sys and kernel configuration say about which modules may load. */
export function readPolicy({ root, release }: Tree): Policy {
  const commandLine = readKernelCommandLine(root);
  const words = parseAssignments(commandLine.text);
  const configFile = root.path(`/boot/config-${release}`);
  // Some systems let only root read /boot.
  const readable = readAttribute(root, root.inside(configFile)) !== undefined;
  const config = readable ? root.read(configFile, MAX_LIST_SIZE)!.toString('latin1') : '';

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
