// speedscope needs a browser, so its cases run from flame/browser.test.js.
const { writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { printable } = require('../../../dist/base/printable');
const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { run, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { invent, load, randomSamples } = require('../invent');
const { exported, odd, ODD_NAMES, SAMPLES } = require('./samples');

needs('go').describe('go tool pprof', () => {
  function pprof(...args) {
    const { status, stdout, stderr } = run(['go', 'tool', 'pprof', ...args], { env: { HOME: scratch() } });
    if (status !== 0) throw new Error(stderr);
    return stdout;
  }
  /** Each function's own and cumulative value. */
  function top(path, ...args) {
    const rows = pprof('-top', '-nodefraction=0', ...args, path).matchAll(
      /^ *([\d.]+)\w* +\S+% +\S+% +([\d.]+)\w* +\S+% {2}(.*)$/gm,
    );
    return Object.fromEntries([...rows].map(([, flat, total, name]) => [name, [Number(flat), Number(total)]]));
  }

  test('reads times, counts, labels, lines and the losses', () => {
    const path = exported(invent([...SAMPLES, { lost: 4 }]), 'a.pb.gz');
    expect(top(path, '-unit=ms')).toEqual({
      ...{ 'JS:parse /app/a.js:10:2': [5, 5], 'JS:run /app/a.js:3:7': [1, 6] },
      ...{ main: [0, 8], collect: [2, 2], start_thread: [0, 2], compress: [2, 2] },
    });
    expect(top(path, '-sample_index=samples').collect).toEqual([4, 4]);
    expect(Object.keys(top(path, '-tagfocus=tid=^5000001$'))).toEqual(['compress', 'start_thread']);
    expect(pprof('-raw', path)).toMatch(
      /4 of 16 samples .* were lost[^]*cpu\/nanoseconds[^]* \/app\/a\.js:10(:0)? s=10/,
    );
  });

  test("agrees with report on a profile of many parts, and gets the caller's labels and times", async () => {
    const profile = await load(randomSamples(5, 3000), { events: ['faults'] });
    const path = join(scratch(), 'a.pb.gz');
    writeFileSync(
      path,
      profile.toPprof({ labels: { service: 'shop' }, startNs: 1_700_000_000n * 10n ** 9n, durationNs: 6e10 }),
    );
    const found = top(path, '-tagfocus=service=shop');
    const { entries } = profile.report({ sort: 'symbol' });
    expect(Object.keys(found)).toHaveLength(entries.length);
    for (const { keys, period } of entries) expect(found[keys.symbol][0]).toBe(period);
    expect(pprof('-raw', path)).toMatch(/Time: 2023-11-1[^]*Duration: 1m0/);
  });

  test('prints odd names whole, and no escape code', () => {
    const names = Object.keys(top(exported(odd(), 'a.pb.gz')));
    expect(names.sort()).toEqual([...ODD_NAMES.map((name) => `JS:${printable(name)} /app/odd.js:1:1`), 'main'].sort());
  });
});

const node = NODES.find(({ major }) => major === 24);

needs(node.need).test("the Firefox Profiler's own command line reads times, functions and warnings", async () => {
  const folder = dirname(require.resolve('@firefox-devtools/profiler-cli/package.json'));
  // Its daemon listens in a folder of ours, and asks no server for symbols.
  const env = { PROFILER_CLI_SESSION_DIR: scratch(), PROFILER_CLI_NO_SYMBOLICATE: '1' };
  const query = (...args) => run([node.path, join(folder, 'dist/profiler-cli.js'), ...args], { env });
  // `load` waits only half a second for its daemon, which goes on starting.
  query('load', exported(invent([...SAMPLES, { lost: 4 }]), 'a.firefox.json'));
  try {
    const { functions, weightType } = await until(() => {
      const { status, stdout } = query('thread', 'functions', '--json');
      return status === 0 && JSON.parse(stdout);
    });
    expect(weightType).toBe('tracing-ms');
    expect(functions.map(({ name, selfSamples, totalSamples }) => [name, selfSamples, totalSamples])).toEqual([
      ['parse', 5, 5],
      ['collect', 2, 2],
      ['run', 1, 6],
      ['main', 0, 8],
    ]);
    expect(query('profile', 'meta').stdout).toMatch(/Warning: 4 of 16 samples .* were lost/);
  } finally {
    query('stop', '--all');
  }
});
