// Lets Node run TypeScript from this checkout: `node -r ./scripts/bootstrap/typescript.js file.ts`.
const { readFileSync } = require('node:fs');

process.setSourceMapsEnabled(true);

/**
 * @param {{ _compile(code: string, path: string): void }} module
 * @param {string} path
 */
function load(module, path) {
  const { code } = require('esbuild').transformSync(readFileSync(path, 'utf8'), {
    loader: 'ts',
    format: 'cjs',
    target: 'node20',
    supported: { 'dynamic-import': false },
    sourcefile: path,
    sourcemap: 'inline',
  });
  module._compile(code, path);
}

Object.assign(require.extensions, { '.ts': load });
