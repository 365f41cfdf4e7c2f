const js = require('@eslint/js');
const globals = require('globals');
const typescript = require('typescript-eslint');
const { noImportCircles } = require('./scripts/support/import-circles');

// A folder of src/ may import from its own row and from the rows below it, as long as that makes no circle.
const LAYERS = [
  ['cli'],
  ['service', 'bench', 'probe', 'annotate', 'live', 'summary', 'doctor', 'ftrace', 'trace', 'verify'],
  ['daemon', 'convert', 'kmem'],
  ['count', 'record', 'profile'],
  ['samples', 'stalls'],
  ['stacks', 'uprobe'],
  ['javascript'],
  ['symbols'],
  ['perfdata', 'events', 'config'],
  ['system'],
  ['native'],
  ['base'],
];

const layerRules = LAYERS.slice(1).map((layer, row) => {
  const above = [...LAYERS.slice(0, row + 1).flat(), 'index'].join('|');
  const pattern = { regex: `^(\\.\\./)+(${above})(/|$)`, message: 'Imports point down: see docs/architecture.md.' };
  return {
    files: layer.map((folder) => `src/${folder}/**`),
    rules: {
      'no-restricted-imports': ['error', { patterns: [pattern] }],
      'no-restricted-properties': [
        'error',
        ...['exit', 'stdout', 'stderr'].map((property) => ({
          object: 'process',
          property,
          message: 'The library never prints or exits.',
        })),
      ],
      'no-restricted-globals': ['error', { name: '__dirname', message: 'It is wrong in a bundle: use packageFile.' }],
      'no-console': 'error',
    },
  };
});

module.exports = typescript.config(
  { ignores: ['build/', 'dist/', 'prebuilds/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error', 'prefer-const': 'error' } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: {
      parserOptions: {
        project: ['tsconfig.json', 'tsconfig.tools.json', 'src/profile/flame/page/tsconfig.json'],
        tsconfigRootDir: __dirname,
      },
    },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true, allowBoolean: true }],
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
    },
  },
  layerRules,
  {
    files: ['src/**/*.ts'],
    plugins: { local: { rules: { 'no-import-circles': noImportCircles } } },
    rules: { 'local/no-import-circles': 'error' },
  },
);
