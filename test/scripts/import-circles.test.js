const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { Linter } = require('eslint');
const { noImportCircles } = require('../../scripts/support/import-circles');
const { scratch } = require('../support/scratch');

function messagesFor(file, files) {
  const cwd = scratch(files);
  const config = { files: ['**/*.ts'], plugins: { local: { rules: { circles: noImportCircles } } } };
  return new Linter({ cwd })
    .verify(readFileSync(join(cwd, file), 'utf8'), { ...config, rules: { 'local/circles': 'error' } }, join(cwd, file))
    .map(({ message }) => message);
}

test('a circle of files is named, also through an import on demand', () => {
  const files = {
    'src/a/one.ts': "import { x } from './two';",
    'src/a/two.ts': "import { x } from './three';",
    'src/a/three.ts': "require('./one');",
  };
  expect(messagesFor('src/a/one.ts', files)).toEqual([
    'This import closes a circle: a/one.ts -> a/two.ts -> a/three.ts -> a/one.ts',
  ]);
  expect(messagesFor('src/a/one.ts', { ...files, 'src/a/three.ts': '' })).toEqual([]);
});

test('so is a circle of folders whose files make none', () => {
  const files = {
    'src/a/one.ts': "import { x } from '../b/one';",
    'src/a/two.ts': '',
    'src/b/one.ts': '',
    'src/b/two.ts': "import { x } from '../a/two';",
  };
  expect(messagesFor('src/a/one.ts', files)).toEqual(['This import closes a circle: a/ -> b/ -> a/']);
});
