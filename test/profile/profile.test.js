const { createReadStream, readdirSync } = require('node:fs');
const { loadProfile } = require('../..');
const { Recording } = require('../../dist/perfdata/recording');
const { loadModel } = require('../../dist/profile/load');
const { invent, load, randomSamples } = require('./invent');

const MAIN_BAR_FOO = [
  { stack: 'main;bar;foo', times: 6 },
  { stack: 'main;bar', times: 4 },
];

const shares = ({ entries }) => entries.map(({ keys, children, self }) => [keys.symbol, children, self]);

async function modelOf(items, contents) {
  const { path, options } = invent(items);
  const recording = await Recording.open(path);
  try {
    return await loadModel(recording, { ...options, contents });
  } finally {
    await recording.close();
  }
}

describe('report', () => {
  test('Children adds the callees, and Self sums to 100', async () => {
    const profile = await load(MAIN_BAR_FOO);
    expect(profile.report()).toMatchObject({ event: 'cpu-clock', samples: 10, period: 10_000 });
    expect(shares(profile.report())).toEqual([
      ['bar', 100, 40],
      ['main', 100, 0],
      ['foo', 60, 60],
    ]);
    expect(shares(profile.report({ children: false }))).toEqual([
      ['foo', null, 60],
      ['bar', null, 40],
    ]);
  });

  test('a call tree is a list of runs of frames, each before its children', async () => {
    const [main] = (await load(MAIN_BAR_FOO)).report({ callGraph: true }).entries;
    expect(main.keys).toEqual({ comm: 'app', dso: '[kernel.kallsyms]', symbol: 'main' });
    expect(main.callTree).toEqual([
      { depth: 0, frames: ['main', 'bar'], percent: 100, period: 10_000, samples: 10 },
      { depth: 1, frames: ['foo'], percent: 60, period: 6000, samples: 6 },
    ]);
  });

  test.each([1, 2, 3])('shares are those of a count by hand (seed %d)', async (seed) => {
    const samples = randomSamples(seed, 200);
    const { entries, period } = (await load(samples)).report({ sort: 'comm,symbol' });
    const sum = (list) => list.reduce((total, sample) => total + sample.period, 0);
    expect(period).toBe(sum(samples));
    expect(entries.length).toBeGreaterThan(10);
    for (const { keys, self, children } of entries) {
      const stacks = samples.filter(({ comm, stack }) => comm === keys.comm && stack.split(';').includes(keys.symbol));
      expect(children).toBeCloseTo((100 * sum(stacks)) / period, 9);
      expect(self).toBeCloseTo((100 * sum(stacks.filter(({ stack }) => stack.endsWith(keys.symbol)))) / period, 9);
    }
  });

  test('a sample that was taken outside its stack counts once for where it was taken', async () => {
    const profile = await load([
      { stack: 'main;bar', taken: 'foo' },
      { stack: 'main;foo;bar', taken: 'foo' },
    ]);
    expect(shares(profile.report({ symbols: ['foo', 'bar'] }))).toEqual([
      ['foo', 100, 100],
      ['bar', 100, 0],
    ]);
  });

  test('a filter on symbols keeps the callees of an entry, unless shares are relative', async () => {
    const profile = await load(MAIN_BAR_FOO);
    expect(shares(profile.report({ symbols: ['main'] }))).toEqual([['main', 100, 0]]);
    const relative = profile.report({ symbols: ['bar'], percentage: 'relative' });
    expect([relative.samples, shares(relative)]).toEqual([4, [['bar', 100, 100]]]);
  });

  test('stacks of thousands of frames that branch at each one do not overflow ours', async () => {
    const stacks = [8000, 7999, 1].map((depth) => ({ stack: Array(depth).fill('again').join(';') }));
    const ladder = Array.from({ length: 300 }, (_, depth) => ({ stack: `${'step;'.repeat(depth)}end` }));
    const profile = await load([...stacks, ...ladder]);
    for (const order of ['caller', 'callee']) {
      const [entry] = profile.report({ symbols: ['again'], callGraph: { order, threshold: 0 } }).entries;
      expect(entry.callTree.map(({ frames }) => frames.length)).toEqual([1, 7998, 1]);
    }
    const [step] = profile.report({ symbols: ['step'], callGraph: { threshold: 0 } }).entries;
    expect(Math.max(...step.callTree.map(({ depth }) => depth))).toBe(298);
  });

  test('an event is chosen with or without its modifiers', async () => {
    const profile = await load([{ stack: 'main', event: 1 }], { events: ['cpu-clock', 'page-faults:u'] });
    expect(profile.events).toEqual(['page-faults:u']);
    expect(profile.report().event).toBe('page-faults:u');
    expect(profile.report({ event: 'page-faults' }).samples).toBe(1);
    expect(profile.report({ event: 'cpu-clock' }).entries).toEqual([]);
  });

  test('threads go by their last name, processes by their first thread, and time by steps', async () => {
    const profile = await load([
      { stack: 'main', comm: 'sh', time: 1e9 },
      { stack: 'main', comm: 'node', time: 1.05e9 },
      { stack: 'main', comm: 'worker', tid: 5_000_001, time: 1.25e9 },
    ]);
    const counts = (sort) => profile.report({ sort }).entries.map(({ keys, samples }) => [keys[sort], samples]);
    expect(counts('tid')).toEqual([
      [5_000_000, 2],
      [5_000_001, 1],
    ]);
    expect(counts('tgid')).toEqual([[5_000_000, 3]]);
    expect(counts('time')).toEqual([
      [1, 2],
      [1.2, 1],
    ]);
    expect(counts('socket')).toEqual([[null, 3]]);
  });

  test.each([
    [{ event: 'cycles' }, /no event 'cycles'/],
    [{ sort: 'symbl' }, /unknown sort key or field 'symbl'/],
    [{ sort: 'srcline' }, /loaded with sourceLines: true/],
    [{ sort: 'symbol_from' }, /report of branches/],
    [{ percentLimit: NaN }, /percentage from 0 to 100/],
    [{ percentage: 'half' }, /one of absolute, relative/],
    [{ callGraph: { order: 'up' } }, /one of caller, callee/],
  ])('%j is refused', async (options, message) => {
    const profile = await load(MAIN_BAR_FOO);
    expect(() => profile.report(options)).toThrow(message);
  });
});

describe('loadProfile', () => {
  test('counts what is lost, cut and unnamed', async () => {
    const profile = await load([
      { stack: 'main', times: 5 },
      { lost: 7 },
      { stack: 'JS:f /a.js:1:1', times: 2 },
      { stack: '?' },
    ]);
    expect(profile.quality).toEqual({ samples: 8, lost: 7, cut: 3, unnamed: 1 });
    expect(profile.warnings.join('\n')).toMatch(
      /7 of 15 samples .* lost[^]*3 of 8 stacks .* cut[^]*1 of 8 samples .* no name/,
    );
    expect((await load([{ stack: 'main' }], { stacks: false })).quality.cut).toBeNull();
  });

  test('reads a stream, applies filters and a depth, and leaves nothing open', async () => {
    const { path, options } = invent([...MAIN_BAR_FOO, { stack: 'main', cpu: 1 }], { asPipe: true });
    await loadProfile(path, options);
    const open = readdirSync('/proc/self/fd').length;
    await loadProfile(path, options);
    expect(readdirSync('/proc/self/fd')).toHaveLength(open);
    const profile = await loadProfile(createReadStream(path), { ...options, cpus: [0], maxStack: 2 });
    expect(shares(profile.report({ symbols: ['main'] }))).toEqual([['main', 40, 0]]);
  });

  test('stops at a signal, and refuses a bad depth', async () => {
    const { path } = invent(MAIN_BAR_FOO);
    await expect(loadProfile(path, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORT_ERR' });
    await expect(loadProfile(path, { maxStack: -1 })).rejects.toThrow(/maxStack/);
  });
});

describe('the model', () => {
  test('without a timeline or addresses, it grows only with the distinct stacks', async () => {
    const distinct = Array.from({ length: 700 }, (_, index) => ({ stack: `main;f${index}` }));
    const items = [0, 1, 2].flatMap((offset) => distinct.map((sample) => ({ ...sample, offset })));
    const [full, lean] = [await modelOf(items), await modelOf(items, { timeline: false, addresses: false })];
    expect([full.samples.size, full.frames.length, full.functions.length]).toEqual([2100, 2103, 701]);
    expect([lean.samples.size, lean.frames.length, lean.stacks.size]).toEqual([700, 701, 702]);
    expect(new Set(lean.samples.count.subarray(0, 700))).toEqual(new Set([3]));
    expect(new Set(lean.samples.period.subarray(0, 700))).toEqual(new Set([3000]));
    expect(full.samples.time[2099] - full.samples.time[0]).toBe(full.endTime - full.startTime);
  });

  test('it knows whose JavaScript a function is', async () => {
    const stack = 'JS:*a node:fs:1:2;JS:~b /app/node_modules/x/i.js:3:4;JS:^c /app/main.js:5:6';
    const { functions } = await modelOf([{ stack }]);
    expect(functions.map(({ name, origin, line }) => [name, origin, line]).sort()).toEqual([
      ['a', 'node', 1],
      ['b', 'dependency', 3],
      ['c', 'own', 5],
    ]);
  });
});
