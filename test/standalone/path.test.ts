// The host's node:path against Node's. test/system/standalone has the tests of the executable itself.
import * as node from 'node:path';
import { expect, test, vi } from 'vitest';
import { fc, textOf } from '../support/property.js';

vi.stubGlobal('hostSystem', { workingDirectory: () => process.cwd() });
const host = await import('../../src/standalone/node/path.js');

test.each(['dirname', 'resolve'])("%s gives what Node's does", (name) =>
  fc.assert(
    fc.property(textOf(['/', '/', '.', '..', 'a'], 7), (path) => void expect(host[name](path)).toBe(node[name](path))),
    { numRuns: 3000 },
  ),
);
