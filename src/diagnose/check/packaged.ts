// A distribution writes one configuration for all of its kernels, and expects administrators to override parts of it.
import { createHash } from 'node:crypto';
import { MAX_CONFIG_SIZE } from '../../config/files.js';
import { MAX_LIST_SIZE, type ModuleTree } from '../../tree/tree.js';
import type { Finding, FindingCode } from '../finding.js';
import { textOf } from '../findings/absent/system.js';

/** The findings that come from which modules this kernel has, or from what the administrator added elsewhere. */
const EXPECTED_IN_PACKAGES: ReadonlySet<FindingCode> = new Set<FindingCode>([
  'alias-hides-module',
  'alias-off-incomplete',
  'blacklist-boot-list',
  'blacklist-builtin',
  'blacklist-dependency',
  'blacklist-softdep',
  'blocked-by-alias',
  'blocked-by-install',
  'matches-nothing',
  'option-builtin',
  'option-overridden',
  'rule-never-applies',
  'unknown-parameter',
]);

const VENDOR_DIRECTORY = /^(\/usr)?\/lib\/(modprobe|depmod|modules-load)\.d\//;

/** dpkg records the checksum of each file that it installs in /etc. */
function dpkgChecksums(tree: ModuleTree): Map<string, string> {
  const status = textOf(tree, tree.root.path('/var/lib/dpkg/status'), MAX_LIST_SIZE);
  const listed = status.matchAll(/^ (\/etc\/(?:modprobe|depmod|modules-load)\.d\/\S+) ([0-9a-f]{32})/gm);
  return new Map([...listed].map(([, path, checksum]) => [path!, checksum!]));
}

/** Undefined in FIPS mode, where MD5 is not available. */
function md5(text: string): string | undefined {
  try {
    return createHash('md5').update(text, 'latin1').digest('hex');
  } catch {
    return undefined;
  }
}

/** In a file that is as its package shipped it, such findings become notes, and missing modules are not mentioned. */
export function allowForPackages(tree: ModuleTree, findings: Finding[]): Finding[] {
  let checksums: Map<string, string> | undefined;
  const answers = new Map<string, boolean>();
  const isPackaged = (file: string): boolean => {
    const path = tree.root.inside(file);
    if (!path.startsWith('/etc/')) return VENDOR_DIRECTORY.test(path);
    const checksum = (checksums ??= dpkgChecksums(tree)).get(path);
    if (!answers.has(file))
      answers.set(file, checksum !== undefined && checksum === md5(textOf(tree, file, MAX_CONFIG_SIZE)));
    return answers.get(file)!;
  };
  return findings.flatMap((finding): Finding[] => {
    const { code, file, severity } = finding;
    const isNoise = code === 'unknown-module' || (code === 'config-ignored' && severity === 'note');
    const isExpected = EXPECTED_IN_PACKAGES.has(code) && (severity === 'warning' || code.startsWith('blocked-by'));
    if (!(isNoise || isExpected) || file === null || !isPackaged(file)) return [finding];
    return isNoise ? [] : [{ ...finding, severity: 'note' }];
  });
}
