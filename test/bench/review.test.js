const { readdirSync, readFileSync, truncateSync } = require('node:fs');
const { join } = require('node:path');
const { formatReview, review } = require('../../dist/bench');
const { metricsOf } = require('../../dist/bench/result');
const { scratch } = require('../support/scratch');
const { skewed } = require('./noise');

const FIXTURE = join(__dirname, 'fixtures', 'baseline-v1.json');
const TEXT = readFileSync(FIXTURE, 'utf8');
const steady = (value) => Array(6).fill(value);

function result(values, { name = 'parse', key = 'instructions:u', userOnly = true } = {}) {
  const samples = values.map((value) => ({ [key]: { value, unit: '', userOnly, reason: 'no PMU' } }));
  return { name, metrics: metricsOf(samples), disturbed: { gc: [], multiplexing: [] }, warnings: [] };
}

function saved(values) {
  const save = join(scratch(), 'base.json');
  review([result(values)], { save });
  return save;
}

const gate = (one, baseline = FIXTURE, failAbove = 'instructions=2%') => review([one], { baseline, failAbove });

test.each([
  [900, 'passed'],
  [1020, 'passed'],
  [1021, 'regressed'],
])('%i against 1000 with a limit of 2 percent has %s', (value, outcome) => {
  expect(gate(result(steady(value)))).toMatchObject({ passed: outcome === 'passed', verdicts: [{ outcome }] });
});

test('a baseline from another CPU and Node is pointed out, and one from here is not', () => {
  const one = result(steady(1000));
  expect(gate(one).warnings).toEqual([
    expect.stringMatching(/another CPU: Example/),
    expect.stringMatching(/another Node version: v18/),
  ]);
  expect(gate(one, saved(steady(1000))).warnings).toEqual([]);
});

test('noise seldom fails the gate and is pointed out, and a rise that stands out of it fails', () => {
  const draw = skewed(777);
  const outcomes = (median) =>
    Array.from(
      { length: 40 },
      () => gate(result(draw(30, median, 150)), saved(draw(30, 1000, 150))).verdicts[0].outcome,
    );
  const same = outcomes(1000);
  expect(same.filter((outcome) => outcome === 'regressed').length).toBeLessThanOrEqual(3);
  expect(same.filter((outcome) => outcome === 'noisy').length).toBeGreaterThan(25);
  expect(new Set(outcomes(1300))).toEqual(new Set(['regressed']));
});

test('any rise from zero fails', () => {
  const baseline = saved(steady(0));
  expect([0, 1].map((value) => gate(result(steady(value)), baseline).passed)).toEqual([true, false]);
});

test.each([
  [result([1, 1, null, 1, 1, 1]), 'instructions', /could not be counted: no PMU/],
  [result(steady(1)), 'constructor', /not among what was measured/],
  [result(steady(1), { key: 'cycles' }), 'cycles', /baseline has no value/],
  [result(steady(1), { name: 'new' }), 'instructions', /no result of this name/],
  [result(steady(1), { userOnly: false }), 'instructions', /kernel time/],
])('a limit that cannot be checked fails (%#)', (one, metric, why) => {
  const { passed, verdicts } = gate(one, FIXTURE, `${metric}=2%`);
  expect([passed, verdicts[0].message]).toEqual([false, expect.stringMatching(why)]);
});

test('a failed gate does not replace its own baseline, and a passed one does', () => {
  const path = saved(steady(1000));
  const passes = (value) =>
    review([result(steady(value))], ['--save', path, '--baseline', path, '--fail-above=instructions=2%']).passed;
  expect([1100, 1100, 900, 1000].map(passes)).toEqual([false, false, true, false]);
  expect(readdirSync(join(path, '..'))).toEqual(['base.json']);
});

test.each([
  [{ failAbove: 'instructions=2%' }, /needs a baseline/],
  [{ baseline: FIXTURE, failAbove: 'instructions=2' }, /not a limit/],
  [['--fail-abve', 'x=1%'], /fail-abve/],
  [{ baseline: join(__dirname, 'absent') }, /ENOENT/],
  [{ baseline: __dirname }, /not a regular file/],
  [{ save: __dirname }, /not a regular file/],
])('bad options are refused (%#)', (options, why) => {
  expect(() => review([result(steady(1))], options)).toThrow(why);
});

test.each([
  [TEXT.slice(0, 90), /not JSON/],
  ['null', /"format"/],
  [TEXT.replace(/"version": ?1/, '"version":2'), /version 2/],
  [TEXT.replace('1000', '"1000"'), /instructions:u of 'parse' needs/],
  [TEXT.replace('1000,', ''), /6 to 1000/],
])('a damaged baseline is refused (%#)', (content, why) => {
  expect(() => gate(result(steady(1)), join(scratch({ base: content }), 'base'))).toThrow(why);
});

test('a baseline may have a byte-order mark, and has a size limit', () => {
  const folder = scratch({ 8: `\ufeff${TEXT}`, 16: Buffer.from(`\ufeff${TEXT}`, 'utf16le'), big: '' });
  for (const name of ['8', '16']) expect(gate(result(steady(1000)), join(folder, name)).passed).toBe(true);
  truncateSync(join(folder, 'big'), 2 ** 24 + 1);
  expect(() => gate(result(steady(1)), join(folder, 'big'))).toThrow(/over 16777216 bytes/);
});

test('names stay text in every format', () => {
  const name = '\x1b[2J<b>|`x`\n[a](b)\u009b';
  const outcome = gate(result(steady(1), { name }));
  for (const format of ['text', 'markdown', 'json']) expect(formatReview(outcome, format)).toMatch(/^[ -~\n]+$/);
  expect(formatReview(outcome, 'markdown')).toContain(String.raw`\<b\>\|\`x\`\\x0a\[a\](b)`);
  expect(JSON.parse(formatReview(outcome, 'json')).results[0].name).toBe(name);
});

test('under noise no interval goes below -100%, also from samples of 0', () => {
  for (const before of [
    [10, 10, 11, 12, 30, 40],
    [0, 0, 11, 12, 30, 40],
  ]) {
    const [{ percent }] = review([result(before), result([0, 1, 1, 2, 2, 3], { name: 'new' })]).changes;
    expect(percent.low).toBeGreaterThanOrEqual(-100);
    expect([percent.value < -50, Number.isFinite(percent.high)]).toEqual([true, true]);
  }
});
