// Configuration that is not read, or not read as it was meant.
import type { ConfigProblem } from '../../config/files.js';
import type { ModuleTree } from '../../tree/tree.js';
import { error, type Finding, note, warning } from '../finding.js';

/** Left by editors and package managers, or meant for people. */
const KNOWN_BYSTANDER = /(~|\.(bak|old|orig|disabled|dpkg-\w+|rpm(new|save)|pac(new|save))|\/README[^/]*)$/;

export function configFileFinding({ root }: ModuleTree, problem: ConfigProblem): Finding {
  const at = problem;
  switch (problem.kind) {
    case 'wrong-name':
      return (KNOWN_BYSTANDER.test(at.file) ? note : warning)(
        'config-ignored',
        'it is not read, because its name does not end in .conf',
        {
          at,
          remedy: 'Rename it, or remove it.',
        },
      );
    case 'hidden': {
      const isMasked = !root.stat(problem.by)?.size;
      const remedy = 'If both should count, rename one.';
      return (isMasked ? note : warning)('config-hidden', `it is not read, because ${problem.by} has the same name`, {
        at,
        remedy,
      });
    }
    case 'unreadable':
      return error('config-unreadable', `it cannot be read: ${problem.cause}`, {
        at,
        remedy: 'Mend it, or remove it.',
      });
    case 'bad-line':
      return error('config-bad-line', `the line starting with '${problem.command}' is ignored: ${problem.cause}`, {
        at,
        remedy: 'Correct it, or make it a comment with #.',
      });
    case 'obsolete':
      return error('config-bad-line', `'${problem.command}' is no longer a command`, {
        at,
        remedy: 'Give each file a name that ends in .conf.',
      });
    case 'encoding':
      return warning(
        'config-encoding',
        `we read this file in spite of ${problem.quirk}, but libkmod, and so udev, loses or mangles rules`,
        {
          at,
          remedy: 'Save it as UTF-8 without a byte-order mark, with LF line endings and plain spaces.',
        },
      );
  }
}
