const { copyFileSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { loadProfile, record } = require('../..');
const { cli } = require('../support/run');
const { scratch } = require('../support/scratch');
const { configured, ours, rows } = require('./command');
const { invent, load } = require('./invent');

/** Every file names the same functions first, so that one kallsyms serves them all. */
const withCounts = (counts, how) =>
  invent(
    Object.entries(counts).map(([name, times]) => ({ stack: 'a;b;gone;added', taken: name, times })),
    how,
  );
const before = withCounts({ a: 5, b: 2, gone: 3 });
const after = withCounts({ a: 8, b: 10, added: 2 });
const names = before.args.slice(2);
const diff = (words, options) =>
  ours(['diff', ...names, '-s', 'sym', ...words.split(' ').filter(Boolean), before.path, after.path], options);

describe('the command', () => {
  test.each([
    ['', ['30.00% -30.00% [k] gone', '20.00% +30.00% [k] b', '50.00% -10.00% [k] a', '+10.00% [k] added']],
    ['-c delta -b', ['20.00% +30.00% [k] b', '50.00% -10.00% [k] a']],
    ['-c ratio', ['20.00% 5.000000 [k] b', '50.00% 1.600000 [k] a', '30.00% 0.000000 [k] gone', 'N/A [k] added']],
    [
      '-c wdiff:2,1 -t, -p',
      [
        '20.00,2000,6000,10000,[k] b',
        ',0,2000,2000,[k] added',
        '50.00,5000,-2000,8000,[k] a',
        '30.00,3000,-6000,0,[k] gone',
      ],
    ],
    ['--time 1,1.000005:1,1.000008 -b', ['100.00% +0.00% [k] a']],
  ])('%s', (options, expected) => {
    expect(rows(diff(options))).toEqual(expected);
  });

  test('diff.compute and diff.order, and the options that override them', () => {
    const env = configured({ 'diff.compute': 'wdiff', 'diff.order': 0 });
    expect(rows(diff('-b', { env }))).toEqual(['50.00% 3000 [k] a', '20.00% 8000 [k] b']);
    expect(diff('-c delta-abs -o 1', { env })).toBe(diff(''));
    const relative = configured({ 'hist.percentage': 'relative' });
    expect(rows(diff('-S a', { env: relative }))).toEqual(['100.00% +0.00% [k] a']);
  });

  test('the files default to perf.data.old and perf.data', () => {
    const cwd = scratch();
    copyFileSync(before.path, join(cwd, 'perf.data.old'));
    copyFileSync(after.path, join(cwd, 'perf.data'));
    expect(ours(['diff', ...names, '-s', 'sym'], { cwd })).toBe(diff(''));
  });

  test('a third file has columns of its own, which stay empty if it lacks the event', () => {
    const other = withCounts({ a: 1 }, { events: ['page-faults'] });
    const { stdout, stderr } = cli([
      'diff',
      ...names,
      '-s',
      'sym',
      '-t,',
      '-o',
      '2',
      before.path,
      other.path,
      after.path,
    ]);
    expect(stdout).toContain('# Baseline/0,Delta Abs/1,Delta Abs/2,Symbol\n30.00,,-30.00%,[k] gone\n');
    expect(stderr).toContain(`${other.path}: it has no samples of cpu-clock`);
    expect(cli(['diff', before.path, other.path])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('They have: cpu-clock; page-faults.'),
    });
  });

  test('losses are given for each file', () => {
    const lossy = invent([{ stack: 'a' }, { lost: 9 }], { events: ['cpu-clock:u'] });
    expect(ours(['diff', ...names, before.path, lossy.path])).toContain(`# ${lossy.path}: Total Lost Samples: 9\n`);
  });

  test('--json has version 1 of its shape', () => {
    const text = diff('--json -b').replace(before.path, 'before.data').replace(after.path, 'after.data');
    expect(JSON.parse(text)).toEqual(JSON.parse(readFileSync(join(__dirname, 'fixtures', 'diff-v1.json'), 'utf8')));
  });

  test.each([
    ['-c cycles', /one of delta, delta-abs, ratio, wdiff/],
    ['-c ratio:1,2', /Only wdiff has weights/],
    ['-o 2', /from 0 to 1/],
    ['--time 1,2:1,2:1,2', /3 parts, but there are 2 files/],
  ])('%s is refused', (words, message) => {
    expect(() => diff(words)).toThrow(message);
  });
});

describe('JavaScript matches across runs', () => {
  async function pairs(earlier, later) {
    const profileOf = (list, pid) => load(list.map((name, index) => ({ stack: `JS:${name}`, pid, period: index + 1 })));
    const { entries } = (await profileOf(earlier, 5_000_000)).diff(await profileOf(later, 5_000_001), {
      order: 0,
      dsos: ['[JIT]'],
    });
    expect(new Set(entries.map(({ keys }) => keys.dso))).toEqual(new Set(['[JIT]']));
    return entries.map(({ baseline, other }) => `${baseline.period}-${other.period}`).sort();
  }

  test.each([
    ['in another tier', ['~f /a/x.js:1:1', '~g /a/x.js:5:1'], ['*g /a/x.js:5:1', '^f /a/x.js:1:1'], ['1-2', '2-1']],
    ['on another line', ['f /a/x.js:1:1'], ['f /a/x.js:9:1'], ['1-1']],
    ['in another folder', [' /v1/x.js:1:1', ' /v1/x.js:4:1'], [' /v2/x.js:4:1', ' /v2/x.js:1:1'], ['1-2', '2-1']],
    ['in another folder and line', ['f /v1/x.js:1:1'], ['f /v2/x.js:7:3'], ['1-1']],
    ['but not in another file', ['f /a/x.js:1:1'], ['f /a/y.js:1:1'], ['0-1', '1-0']],
    ['nor if it has moved and has no name', [' /a/x.js:1:1'], [' /a/x.js:2:1'], ['0-1', '1-0']],
    ['nor if two could be it', ['f /a/x.js:1:1'], ['f /a/x.js:2:1', 'f /a/x.js:3:1'], ['0-1', '0-2', '1-0']],
    ['nor if it is still where it was', ['f /a/x.js:1:1'], ['f /a/x.js:2:1', 'f /a/x.js:1:1'], ['0-1', '1-2']],
  ])('%s', async (_, earlier, later, expected) => {
    expect(await pairs(earlier, later)).toEqual(expected);
  });

  test('in two real runs of an edited program', async () => {
    const source = `function hot() { let x = 0; for (const end = process.cpuUsage().user + 1.5e5; process.cpuUsage().user < end; ) for (let i = 0; i < 1e6; i++) x ^= i; return x; } hot();`;
    const folder = scratch({ 'old/app.js': source, 'new/app.js': `\n\n${source}` });
    const profiles = [];
    for (const version of ['old', 'new']) {
      const output = join(folder, `${version}.data`);
      await record({ command: [process.execPath, join(folder, version, 'app.js')], events: ['cpu-clock'], output });
      profiles.push(await loadProfile(output));
    }
    const [hot, ...others] = profiles[0].diff(profiles[1], { symbols: ['hot'] }).entries;
    expect(others).toEqual([]);
    expect(Math.min(hot.baseline.samples, hot.other.samples)).toBeGreaterThan(0);
  });
});
