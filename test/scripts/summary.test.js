const { join } = require('node:path');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { call } = require('./call');

const step = (name, succeeded, results, output = '') => ({ name, succeeded, seconds: 1, output, results });
const NOTHING = { passed: 0, skipped: 0, failures: [] };

function valueOf(module, expression, options) {
  const { stdout, stderr } = call(module, expression, options);
  if (stdout === '') throw new Error(stderr);
  return JSON.parse(stdout.trimEnd().split('\n').at(-1));
}

const summaryOf = (steps) => valueOf('support/summary', `script.summary(${JSON.stringify(steps)})`);

test("a run ends with jest's failures and their messages, a failed step's last words, and the count", () => {
  const folder = scratch({
    'package.json': '{}',
    'a.test.js': `test('good', () => expect(require('fs').existsSync('/proc/self/fd/40')).toBe(false));
      test.skip('absent', () => {});
      test('bad', () => expect('found').toBe('wanted'));`,
    'b.test.js': "throw new Error('cannot even load');",
  });
  const file = join(folder, 'results');
  const jest = JSON.stringify(['-i', '--config', join(folder, 'package.json')]);
  // Descriptor 40 stands for one that a shell leaks.
  const stdio = Object.assign(Array(41).fill('ignore'), { 1: 'pipe', 2: 'pipe', 40: 'pipe' });
  expect(valueOf('test', `script.jest(${jest})`, { env: { PERF_NODE_CI_RESULTS: file }, stdio })).toBe(false);
  const results = valueOf('support/results', `script.readResults(${JSON.stringify(file)})`);

  const text = summaryOf([step('test', false, results), step('lint', false, NOTHING, 'a.ts: unused name\n')]);
  expect(text).toMatch(/^FAILED test: .*a\.test\.js: bad\n.*\n +Expected: "wanted"\n +Received: "found"$/m);
  expect(text).toMatch(/^FAILED test: .*b\.test\.js\n.*\n +cannot even load$/m);
  expect(text).toContain('FAILED lint, whose output ends:\n    a.ts: unused name\n');
  expect(text).toMatch(/\n=== lint: FAILED in 1 s\n1 passed, 2 failed, 1 skipped$/);
});

test("node:test's results are read from what it prints", () => {
  const cwd = scratch({
    'a.pmu.js': `const { test } = require('node:test');
      test('good', () => {});
      test('absent', { skip: true }, () => {});
      test('bad', () => { throw new Error('too few cycles'); });`,
  });
  const { stdout } = run([process.execPath, '--test-reporter=spec', 'a.pmu.js'], { cwd });
  const failure = { name: 'a.pmu.js: bad', message: expect.stringContaining('too few cycles') };
  expect(valueOf('support/results', `script.specResults(${JSON.stringify(stdout + stdout)})`)).toEqual({
    passed: 2,
    skipped: 2,
    failures: [failure, failure],
  });
});

test('the summary stays short when everything fails', () => {
  const failures = Array.from({ length: 300 }, (_, index) => ({ name: `t${index}`, message: 'why\n'.repeat(50) }));
  const lines = summaryOf([step('test', false, { ...NOTHING, failures })]).split('\n');
  expect(lines.length).toBeLessThan(300);
  expect(lines.slice(-3)).toEqual(['and 250 more', '=== test: FAILED in 1 s', '0 passed, 300 failed, 0 skipped']);
});
