const fc = require('fast-check');
const { matchesGlob } = require('../../dist/base/glob');
const { needs } = require('../support/needs');
const { run } = require('../support/run');

needs('bash').test('matches as the shell does', () => {
  const join = (unit, maxLength) => fc.array(unit, { maxLength }).map((pieces) => pieces.join(''));
  const pattern = join(fc.constantFrom('a', 'b', '*', '*', '?', '[ab]', '[!a]', '[a-c]', '[]a]', '[a-]'), 4);
  const cases = fc.sample(fc.tuple(pattern, join(fc.constantFrom(...'aabc-]'), 4)), { seed: 1, numRuns: 2000 });
  const input = cases.map(([glob, text]) => `g='${glob}'; [[ '${text}' == $g ]] && echo true || echo false\n`).join('');
  const expected = run(['bash', '--norc'], { input }).stdout.trim().split('\n');
  const label = (results) => cases.map((pair, index) => `${pair} ${results[index]}`);
  expect(label(cases.map((pair) => matchesGlob(...pair)))).toEqual(label(expected));
});

test('ends on a pattern that would hang a backtracking matcher', () => {
  expect(matchesGlob(`${'*a'.repeat(50)}b`, 'a'.repeat(200))).toBe(false);
});
