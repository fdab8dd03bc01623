// An ESLint rule against import cycles. It follows type imports and import() too.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import typescript from 'typescript';

function importsOf(file, text) {
  return typescript
    .preProcessFile(text, true, true)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ target: join(dirname(file), fileName).replace(/\.js$/, '.ts'), position: pos }));
}

const targetsByFile = new Map();

function targetsOf(file) {
  if (!targetsByFile.has(file)) {
    const imports = existsSync(file) ? importsOf(file, readFileSync(file, 'utf8')) : [];
    targetsByFile.set(
      file,
      imports.map(({ target }) => target),
    );
  }
  return targetsByFile.get(file);
}

/** The shortest chain of imports from one file to another, if there is one. */
function chainBetween(start, goal) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    if (file === goal) return chain;
    for (const next of targetsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

export const noImportCycles = {
  create: ({ filename, sourceCode, cwd, report }) => ({
    Program() {
      for (const { target, position } of importsOf(filename, sourceCode.text)) {
        const chain = chainBetween(target, filename);
        if (!chain) continue;
        const message = `This import makes a circle: ${chain.map((file) => relative(cwd, file)).join(' -> ')}`;
        report({ loc: sourceCode.getLocFromIndex(position), message });
      }
    },
  }),
};
