// A real kernel, the fake and `explain` give the same answers. All of this shares one boot.
import type { GuestKernel } from '../build-guest.js';
import { describeFiles } from './files.js';
import { describeLoads } from './loads.js';
import { describeParameters } from './parameters.js';
import { describePolicy, POLICY_COMMAND_LINE } from './policy.js';
import { useSubject } from './subject.js';

export async function describeAgreement(item: GuestKernel) {
  const subject = await useSubject(item, POLICY_COMMAND_LINE);
  await describeLoads(subject);
  describeFiles(subject);
  describeParameters(subject);
  // Last, because it leaves the kernel unable to load modules.
  describePolicy(subject);
}
