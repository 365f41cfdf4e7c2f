// Recordings of real CPUs' events: those spread over kinds of core, and precise ones.
const { annotate, loadProfile } = require('../..');
const { wholeEvents } = require('../../dist/perfdata/core-kinds');
const { readPprof } = require('../service/support');
const { cli } = require('../support/run');
const { invent, load } = require('./invent');

describe('the events of a hybrid machine', () => {
  const events = ['cpu_core/cycles/P', 'cpu_atom/cycles/P'];
  const samples = [
    { stack: 'JS:main;JS:big', times: 3, event: 0 },
    { stack: 'JS:main;JS:big', times: 1, event: 1 },
    { stack: 'JS:main;JS:small', times: 5, event: 1 },
  ];

  test('are one in every export, unless a PMU is named', async () => {
    const profile = await load(samples, { events });
    const counts = (options) => [
      profile.report(options).samples,
      profile
        .toFolded({ ...options, weight: 'samples' })
        .match(/\d+$/gm)
        .reduce((sum, count) => sum + Number(count), 0),
      readPprof(profile.toPprof(options)).samples.reduce((sum, { count }) => sum + count, 0),
      // An idle sample ends the last one.
      JSON.parse(profile.toCpuProfile(options)).samples.length - 1,
      JSON.parse(profile.toSpeedscope(options)).profiles[0].samples.length,
      JSON.parse(profile.toFirefox(options)).threads[0].samples.length,
    ];
    expect(profile.events).toEqual(['cycles:P']);
    for (const [event, count] of [
      [undefined, 9],
      ['cycles', 9],
      ['cpu_atom/cycles/', 6],
      ['cpu_core/cycles/P', 3],
    ])
      expect([event, ...new Set(counts({ event }))]).toEqual([event, count]);
    expect(profile.diff(profile, { event: 'cpu_core/cycles/' }).entries).toHaveLength(1);
    expect(
      [{}, { event: 'cpu_atom/cycles/' }].map((choice) => profile.toFlameGraph(choice).includes('cpu_atom')),
    ).toEqual([false, true]);
  });

  test('and in annotations and on the command line', async () => {
    const { path, options, args, folder } = invent(samples, { events });
    const annotated = async (event) =>
      (await annotate(path, { ...options, event, symbols: ['JS:big'] })).map((one) => one.events[0].samples);
    expect([await annotated(), await annotated('cpu_atom/cycles/')]).toEqual([[4], [1]]);
    const folded = (...more) =>
      cli(['export', '--format=folded', '--weight=samples', '--symfs', folder, ...args, ...more]).stdout;
    expect([folded(), folded('-e', 'cpu_atom/cycles/')].map((text) => /big (\d+)/.exec(text)[1])).toEqual(['4', '1']);
    expect((await loadProfile(path)).quality.samples).toBe(9);
  });

  test.each([
    ['cpu_core/cycles:u/ cpu_atom/cycles:u/ dummy:u', 'cycles:u=0,1 dummy:u=2'],
    ['cpu_core/cycles,period=9/u cpu_atom/cycles,period=9/u', 'cycles/period=9/u=0,1'],
    ['cpu_core/a/ cpu_atom/a/ cpu_core/a/ cpu_atom/a/ cpu_core/b/', 'a=0,1 a=2,3 cpu_core/b/=4'],
    ['apple_icestorm_pmu/cycles/ apple_firestorm_pmu/cycles/', 'cycles=0,1'],
    ['cpu_core/event=0x71/ cpu_atom/event=0x71/', undefined],
    ['cpu_core/cycles/u cpu_atom/cycles/k', undefined],
  ])('%s are %s', (names, expected) => {
    const whole = wholeEvents({ events: names.split(' ').map((name) => ({ name })), features: {} });
    expect(whole?.events.map(({ name, parts }) => `${name}=${parts}`).join(' ')).toBe(expected);
  });

  test('keep their group', () => {
    const names = ['cs', 'cpu_core/a/', 'cpu_core/b/', 'cpu_atom/a/', 'cpu_atom/b/'];
    const groups = [1, 3].map((leader) => ({ name: 'g', leader, size: 2 }));
    expect(wholeEvents({ events: names.map((name) => ({ name })), features: { groups } }).features.groups).toEqual([
      groups[0],
    ]);
  });
});

test.each([
  ['in the same function', 'JS:main;JS:hot', 'JS:main;JS:hot'],
  ['after a call', 'JS:main;JS:hot;JS:next', 'JS:main;JS:hot'],
  ['after a return', 'JS:main', 'JS:main;JS:hot'],
  ['after entering the kernel', 'JS:main;JS:hot;entry;fault;handle', 'JS:main;JS:hot'],
])('a precise sample whose interrupt came %s has one leaf in reports and stacks', async (_, stack, expected) => {
  const profile = await load([{ stack, taken: 'JS:hot', offset: 4 }], { precise: true });
  expect(profile.report({ children: false }).entries.map(({ keys }) => keys.symbol)).toEqual(['JS:hot']);
  expect(profile.toFolded().replaceAll('_[j]', '')).toBe(`app;${expected} 1000\n`);
});
