const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { compare, review } = require('../../dist/bench');
const { metricsOf } = require('../../dist/bench/result');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

/** In a process of its own, since jest's other threads and children would be part of the picture. */
async function measureAll({ bench }) {
  const { pbkdf2, pbkdf2Sync } = require('node:crypto');
  const { execFileSync, fork } = require('node:child_process');
  const { once } = require('node:events');
  const inPool = (times) => new Promise((resolve) => pbkdf2('a', 'b', times, 64, 'sha512', resolve));
  let helper;
  const startHelper = () =>
    fork('-e', ["process.on('message', () => process.send(crypto.pbkdf2Sync('a', 'b', 2e4, 8, 'sha512')))"]);
  const quick = (operation, options) => bench('hash', operation, { samples: 6, warmupMs: 0, ...options });
  let count = 0;
  let calls = 0;
  const results = {
    sync: await quick(() => pbkdf2Sync('a', 'b', 2000, 64, 'sha512'), { samples: 15 }),
    pool: await quick(() => inPool(20_000)),
    wholeProcess: await quick(() => inPool(20_000), { scope: 'process' }),
    runningChild: await quick(() => (helper ??= startHelper()).send(1) && once(helper, 'message')),
    endedChild: await quick(() => execFileSync('sh', ['-c', 'i=0; while [ $i -lt 15000 ]; do i=$((i+1)); done'])),
    // The first two calls come before the samples. The third starts work that ends soon, as a compilation does.
    briefly: await quick(() => {
      if (++calls === 3) inPool(100_000);
      return pbkdf2Sync('a', 'b', 4000, 64, 'sha512');
    }),
    dead: await quick(() => void Math.imul(count, count + 1), { samples: 15, warmupMs: 200 }),
    alive: await quick(() => JSON.stringify({ count: count++ })),
  };
  helper.disconnect();
  return results;
}

function verdictOf(before, after, failAbove) {
  const baseline = join(scratch(), 'base.json');
  review([before], { save: baseline });
  const { passed, verdicts } = review([after], { baseline, failAbove });
  return `${passed} ${verdicts[0].outcome}: ${verdicts[0].message}`;
}

describe('a function', () => {
  let results;
  beforeAll(() => {
    const source = `(${measureAll})(require('perf-node/bench')).then((all) => console.log(JSON.stringify(all)))`;
    const { stdout, stderr } = run([process.execPath, '-'], { cwd: ROOT, input: source });
    expect(stderr).toBe('');
    results = JSON.parse(stdout);
  });

  test.each([
    ['pool', /other threads did \d+% of the work.*scope: 'process'/],
    ['runningChild', /child processes did \d+% of the work/],
    ['endedChild', /child processes did \d+% of the work/],
  ])('whose work moves to %s fails the gate, and says where the work is', (kind, where) => {
    expect(results[kind].warnings).toContainEqual(expect.stringMatching(where));
    // What stays on the thread must not be what fails it.
    const moved = { ...results[kind], metrics: results.sync.metrics };
    expect(verdictOf(results.sync, moved, 'task-clock=10%')).toMatch(new RegExp(`^false unmeasured.*${where.source}`));
    expect(verdictOf(results[kind], results[kind], 'task-clock=10%')).toMatch(/^true/);
  });

  test('in the pool is counted with the whole process, and on its own thread gets no warning', () => {
    expect(verdictOf(results.sync, results.wholeProcess, 'task-clock=10%')).toMatch(/^false regressed/);
    for (const kind of ['sync', 'wholeProcess', 'briefly'])
      expect(results[kind].warnings.join()).not.toMatch(/not counted/);
  });

  test('whose work is optimised away gets a warning', () => {
    const isWarned = (kind) => /optimised its work away/.test(results[kind].warnings.join());
    expect(['dead', 'alive', 'sync'].map(isWarned)).toEqual([true, false, false]);
  });
});

test('a command that leaves its work to the background fails the gate', async () => {
  const commands = ['true; true', '(sleep 3; true) & true'].map((command) => ({ name: command, command }));
  const [before, after] = await compare(commands, { runs: 6, events: 'page-faults' });
  expect([before, after].map(({ coverage }) => coverage.leftRunning > 0)).toEqual([false, true]);
  expect(verdictOf(before, { ...after, name: before.name }, 'page-faults=1000%')).toMatch(
    /^false .*left processes running/,
  );
});

const QUIET = { countedMs: 1, kernelMs: 0.1, otherThreadsMs: 0, childrenMs: 0, errorMs: 0.1, leftRunning: 0 };

function invented(value, coverage, userOnly = true) {
  const metrics = metricsOf(Array(6).fill({ instructions: { value, unit: '', userOnly } }));
  return { name: 'one', metrics, coverage: coverage && { ...QUIET, ...coverage }, warnings: [] };
}

test.each([
  [{}, 100, { countedMs: 3, kernelMs: 2.9 }, true, /^false unmeasured.*the kernel did 97% of the work \(10% in the/],
  [{}, 100, { countedMs: 3, kernelMs: 2.9 }, false, /^true passed/],
  [{}, 1000, { otherThreadsMs: 0.01 }, true, /^true passed/],
  [{}, 1000, { otherThreadsMs: 0.05 }, true, /^true noisy.*other threads/],
  [{ otherThreadsMs: 5 }, 1000, { otherThreadsMs: 6 }, true, /^true passed/],
  [{ otherThreadsMs: 5 }, 1000, { otherThreadsMs: 10 }, true, /^false unmeasured/],
  [undefined, 1000, {}, true, /^true passed/],
  [undefined, 1000, { otherThreadsMs: 5 }, true, /^true noisy.*save a new baseline/],
  [undefined, 300, { otherThreadsMs: 5 }, true, /^false unmeasured.*save a new baseline/],
])('from 1000 with %j to %i with %j (user only: %s)', (before, value, after, userOnly, verdict) => {
  expect(verdictOf(invented(1000, before, userOnly), invented(value, after, userOnly), 'instructions=2%')).toMatch(
    verdict,
  );
});

test('a stored coverage is read, and a damaged one is refused', () => {
  const fixture = join(__dirname, 'fixtures', 'baseline-v1-coverage.json');
  const gate = (baseline) =>
    review([invented(1000, { otherThreadsMs: 5 })], { baseline, failAbove: 'instructions=2%' });
  expect(gate(fixture).verdicts[0].outcome).toBe('passed');
  const damaged = join(scratch(), 'base.json');
  writeFileSync(damaged, readFileSync(fixture, 'utf8').replace('"errorMs"', '"error"'));
  expect(() => gate(damaged)).toThrow(/"coverage" of 'one' needs/);
});
