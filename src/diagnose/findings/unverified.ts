// What only a real load would show. Each of these findings makes a verdict uncertain.
import type { KernelIdentity } from '../../kernel/rules/identity.js';
import { hasSymbolVersions, parsingKernel } from '../../kernel/rules/loader.js';
import { judgeValue } from '../../kernel/rules/parameter-types.js';
import { releaseIn } from '../../kernel/rules/traits.js';
import type { Linkage } from '../../module/linkage.js';
import { type Finding, note, warning } from '../finding.js';
import { type GivenOption, spell } from './parameters.js';

function unverifiedBuild(module: Linkage, path: string, identity: KernelIdentity): Finding[] {
  const { release } = identity.traits;
  const builtFor = releaseIn(module.vermagic);
  if (identity.build || !release || !builtFor || builtFor === release) return [];
  // Without CRCs on both sides, another release is a refusal.
  if (!module.hasBasicVersions || hasSymbolVersions(identity) === false) return [];
  const message = `${module.name} is built for ${builtFor}, not for ${release}; it loads only if its symbol versions match the kernel's, and no module of ${release} is installed to compare with`;
  const remedy = `Rebuild it against the headers of ${release}.`;
  return [warning('build-unverified', message, { module: module.name, at: path, remedy })];
}

function unverifiedValues(module: Linkage, options: GivenOption[], identity: KernelIdentity): Finding[] {
  const kernel = parsingKernel(module, identity);
  return options.flatMap((option) => {
    const parameter = module.parameters.get(option.name);
    if (!parameter || judgeValue(parameter, option.value, kernel) !== 'unknown') return [];
    const message =
      parameter.type === null
        ? `${module.name} parses ${option.name} with its own code, so ${spell(option)} could not be checked`
        : `only loading ${module.name} would show whether this kernel accepts ${spell(option)}`;
    return [note('value-unverified', message, { module: module.name, at: option.at })];
  });
}

export function unverifiedFindings(
  module: Linkage,
  path: string,
  options: GivenOption[],
  identity: KernelIdentity,
): Finding[] {
  return [...unverifiedBuild(module, path, identity), ...unverifiedValues(module, options, identity)];
}
