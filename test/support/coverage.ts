// Under `npm run coverage` this runs with each test file, so that c8 counts the sources that the file imports.
// Vitest evaluates them itself, so Node does not know their source maps, and it kills its workers before Node saves.
import { writeFileSync } from 'node:fs';
import { type Debugger, Session } from 'node:inspector';
import { join } from 'node:path';
import { takeCoverage } from 'node:v8';
import { afterAll } from 'vitest';

function sourceMaps() {
  const session = new Session();
  const scripts: Debugger.ScriptParsedEventDataType[] = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => scripts.push(params));
  // A session in the same thread answers at once, and reports each script that is already loaded.
  session.post('Debugger.enable');
  const maps = {};
  for (const { url, scriptId, sourceMapURL } of scripts.filter(({ url }) => /\/src\/.*\.ts$/.test(url))) {
    session.post('Debugger.getScriptSource', { scriptId }, (_, { scriptSource }) => {
      const data = JSON.parse(Buffer.from(sourceMapURL.split('base64,')[1], 'base64').toString());
      maps[url] = { data, lineLengths: scriptSource.split('\n').map((line) => line.length) };
    });
  }
  session.disconnect();
  return maps;
}

afterAll(() => {
  takeCoverage();
  const file = join(process.env.NODE_V8_COVERAGE, `maps-${crypto.randomUUID()}.json`);
  writeFileSync(file, JSON.stringify({ result: [], 'source-map-cache': sourceMaps() }));
});
