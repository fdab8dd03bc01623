// Type-checks the executable's sources against the host in place of Node, so using an API that it lacks fails the build.
import { dirname, join } from 'node:path';
import typescript from 'typescript';
import { NODE_MODULES, replacementFor } from './parts.mjs';

/** Returns the errors as text, which is empty if there are none. */
export function checkAgainstHost(sources) {
  const { config } = typescript.readConfigFile('tsconfig.json', typescript.sys.readFile);
  const { options } = typescript.convertCompilerOptionsFromJson({ ...config.compilerOptions, types: [] }, '.');
  const host = typescript.createCompilerHost(options);
  host.resolveModuleNameLiterals = (names, importer) =>
    names.map(({ text }) => {
      const file = text.startsWith('.') ? join(dirname(importer), text).replace(/js$/, 'ts') : NODE_MODULES[text];
      return { resolvedModule: file && { resolvedFileName: replacementFor(file, importer) ?? file, extension: '.ts' } };
    });
  const program = typescript.createProgram([...sources, join(import.meta.dirname, 'globals.d.ts')], options, host);
  const errors = sources.flatMap((file) => program.getSemanticDiagnostics(program.getSourceFile(file)));
  return typescript.formatDiagnostics(errors, host);
}
