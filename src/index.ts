// The library. All that is exported here is kept working in every later release.
export type { Rule, RuleKind } from './config/modprobe.js';
export { depmod, type DepmodOptions, type DepmodResult } from './depmod/depmod.js';
export { check, type CheckOptions, type CheckReport } from './diagnose/check.js';
export { explain, type ExplainOptions } from './diagnose/explain.js';
export type { Explanation, Verdict } from './diagnose/explanation.js';
export type { Finding, FindingCode, Severity } from './diagnose/finding.js';
export { type ErrorCode, KmodError, type Problem } from './errors.js';
export type { StaticNode } from './formats/devname.js';
export { fakeKernel, type FakeKernelOptions } from './kernel/fake.js';
export {
  inspectLoaded,
  type Kernel,
  type LoadedModule,
  type LoadedModuleDetails,
  type LoadRequest,
} from './kernel/kernel.js';
export { linuxKernel, type LinuxKernelOptions } from './kernel/linux.js';
export type { Field, Parameter } from './module/fields.js';
export { type ModuleDescription, type ModuleInfo, readModule } from './module/info.js';
export type { Signature } from './module/signature.js';
export type { ImportedSymbol, VersionedSymbol } from './module/symbols.js';
export { type Closure, closure, type ClosureEdge, type ClosureModule } from './probe/closure.js';
export { type LoadPlanOptions, planLoad } from './probe/plan-load.js';
export { planRemoval, type RemovalPlanOptions } from './probe/plan-removal.js';
export type { Cause, Plan, Step } from './probe/plan.js';
export { type Match, type MatchSource, resolve } from './probe/resolve.js';
export { type PlanOutcome, type RunOptions, runPlan } from './probe/run.js';
export type { EffectiveConfig } from './tree/effective-config.js';
export { openTree, type Tree, type TreeOptions } from './tree/tree.js';
