// The globals that the executable's code may use besides ECMAScript's. Only the build's API check reads this file.
import type * as host from '../../src/standalone/node/globals.js';

declare global {
  type Buffer = host.Buffer;
  const Buffer: typeof host.Buffer;
  const process: typeof host.process;
  const setTimeout: typeof host.setTimeout;
  const performance: { now(): number };
}
