// In place of cli/engine.ts: QuickJS has no optimizing compiler to tune.
export const setEngineFlag: (flag: string) => void = () => {};
