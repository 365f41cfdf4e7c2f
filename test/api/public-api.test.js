const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { call } = require('../scripts/call');
const { ROOT } = require('../support/run');
const { scratch } = require('../support/scratch');

function reportOf(root) {
  const { stdout, stderr } = call('support/api-report', `script.apiReport(${JSON.stringify(root)})`);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test('the public API is as reported; after a change that you meant, run `npm run api`', () => {
  expect(reportOf(ROOT)).toBe(readFileSync(join(__dirname, 'public-api.txt'), 'utf8'));
});

test('docs/errors.md lists each error code, and no other', () => {
  const codesIn = (...path) => readFileSync(join(...path), 'utf8').match(/(?<=^(\| `)?)(ERR_\w+|ABORT_ERR)/gm);
  expect(codesIn(ROOT, 'docs', 'errors.md').sort()).toEqual(codesIn(__dirname, 'public-api.txt'));
});

test('the report follows references, and leaves out what no user can reach', () => {
  const root = scratch({
    'package.json': JSON.stringify({ name: 'tool', exports: { './part': { types: 'dist/part.d.ts' } } }),
    'dist/part.d.ts': "export { open, type Handle as File } from './open';",
    'dist/open.d.ts': `import type { Options } from './options';
      /** Opens. */
      export declare function open(options: Options): import('./options').Mode;
      export declare class Handle { private fd; close(): void; }
      export declare function internal(): void;`,
    'dist/options.d.ts': `declare const MODES: readonly ['r', 'w'];
      export type Mode = (typeof MODES)[number];
      interface Base { signal?: null | AbortSignal }
      export interface Options extends Base {}`,
    'src/open.ts': "fail('ERR_GONE'); code.startsWith('ERR_PREFIX_');",
    'src/cli/main.ts': "fail('ERR_USAGE');",
  });
  expect(reportOf(root).split('\n\n').slice(1)).toEqual([
    '== Exports of tool/part\nopen\ntype File = Handle',
    '== Error codes\nERR_GONE',
    '== Declarations',
    'interface Base {\n    signal?: AbortSignal | null;\n}',
    'class Handle {\n    close(): void;\n}',
    'type Mode = (typeof MODES)[number];',
    "const MODES: readonly [\n    'r',\n    'w'\n];",
    'function open(options: Options): Mode;',
    'interface Options extends Base {\n}\n',
  ]);
});
