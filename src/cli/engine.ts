/** Tunes V8 for one command. The library never does this, because the process belongs to its caller. */
export function setEngineFlag(flag: string): void {
  process.getBuiltinModule('node:v8').setFlagsFromString(flag);
}
