const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT } = require('../support/run');
const { call } = require('./call');

const API = 'test/api/public-api.test.js';
const PAGES = 'test/cli/options/reference-pages.test.js';
const TESTS = {
  'test/cli/commands/stat-files.test.js': '',
  'test/cli/commands/statistics.test.js': '',
  'test/native/addon.test.js': "require('../../dist/record/dumps')",
  'test/record/api.test.js': '',
  'test/record/dumps.test.js': '',
  'test/record/js/lines.test.js': '',
};
const RECORD = ['test/record/api.test.js', 'test/record/dumps.test.js'];

const CASES = [
  ['test/record/api.test.js', ['test/record/api.test.js']],
  ['test/record/js/fixtures/work.js', ['test/record/js/lines.test.js']],
  ['src/record/dumps.ts', [API, 'test/native/addon.test.js', 'test/record/dumps.test.js']],
  ['src/record/deep/session.ts', [API, ...RECORD]],
  ['src/cli/commands/stat/table.ts', ['test/cli/commands/stat-files.test.js', PAGES]],
  ['src/cli/commands/record/table.ts', [PAGES, ...RECORD]],
  ['native/ring/drain.cc', RECORD],
  ['native/addon.cc', ['test/native/addon.test.js']],
  ['LICENSE', []],
];

test('a changed file selects the tests that are closest to it', () => {
  const tests = `new Map(${JSON.stringify(Object.entries(TESTS))})`;
  const select = `${JSON.stringify(CASES)}.map(([file]) => [file, script.touchedTests(${tests}, [file])])`;
  expect(JSON.parse(call('support/touched-tests', select).stdout)).toEqual(CASES);
  expect([API, PAGES].filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
