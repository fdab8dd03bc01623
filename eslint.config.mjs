import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Top to bottom. A folder imports only from its own row and those below.
const LAYERS = [
  ['cli'],
  ['index'],
  ['diagnose'],
  ['probe'],
  ['depmod'],
  ['kernel'],
  ['tree', 'config'],
  ['module'],
  ['io'],
  ['formats'],
  ['native'],
];

const layering = LAYERS.slice(1).flatMap((row, depth) =>
  row.map((name) => {
    const above = LAYERS.slice(0, depth + 1).flat();
    const upward = `^\\.\\.?\\x2f(${above.map((folder) => (folder === 'index' ? 'index\\.js' : `${folder}\\x2f`)).join('|')})`;
    const regex = name === 'index' ? upward : upward.replace('?', '');
    const message = `${name} may import only from the layers below it.`;
    const noFiles = { regex: '^node:(fs|child_process)', message: 'formats takes bytes and does no I/O.' };
    return {
      files: [name === 'index' ? 'src/index.ts' : `src/${name}/**/*.ts`],
      rules: {
        'no-restricted-imports': [
          'error',
          { patterns: [{ regex, message }, ...(name === 'formats' ? [noFiles] : [])] },
        ],
        'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/${regex}/]`, message }],
      },
    };
  }),
);

const forbid = (...properties) => ['error', ...properties.map((property) => ({ object: 'process', property }))];

export default [
  { ignores: ['dist', 'demo'] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      'no-console': 'error',
      // The library prints nothing and never exits, and the commands print through Output.
      'no-restricted-properties': forbid('exit', 'exitCode', 'stdout', 'stderr'),
    },
  },
  { files: ['src/cli/launcher.ts'], rules: { 'no-restricted-properties': forbid('stdout', 'stderr') } },
  ...layering,
];
