// Files as the first release wrote them. A fixture is never renewed: a format that changes gets a new version and a new
// fixture. Those of the JIT log, stored names, baselines and `--json` are beside the tests of their readers.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData, readCounts } = require('../..');
const { formatReview, review } = require('../../dist/bench');
const { metricsOf } = require('../../dist/bench/result');
const { SAMPLES } = require('../profile/export/samples');
const { load } = require('../profile/invent');
const { readPprof } = require('../service/support');

const fixture = (name) => join(__dirname, 'fixtures', name);
const parsed = (name) => JSON.parse(readFileSync(fixture(name), 'utf8'));

test('a stat file names its writer, and gives its counts', async () => {
  const path = fixture('stat-0.1.0.data');
  const file = await openPerfData(path);
  await file.close();
  expect(file.features.version).toBe('perf-node 0.1.0');
  const rounds = [];
  for await (const round of readCounts(path)) rounds.push(round);
  expect(rounds).toMatchObject([
    { elapsedNs: 113227748, counts: { 'task-clock': { value: 2.404212, unit: 'msec' }, 'page-faults': { value: 49 } } },
  ]);
});

test('a review in JSON has all that version 1 had', () => {
  const samples = Array(6).fill({ 'instructions:u': { value: 1100, unit: '', userOnly: true } });
  const result = { name: 'parse', metrics: metricsOf(samples), disturbed: { gc: [], multiplexing: [] }, warnings: [] };
  const baseline = join(__dirname, '..', 'bench', 'fixtures', 'baseline-v1.json');
  const outcome = review([result], { baseline, failAbove: 'instructions=2%' });
  // The warnings name this machine.
  expect(JSON.parse(formatReview({ ...outcome, warnings: [] }, 'json'))).toMatchObject(parsed('review-v1.json'));
});

// These formats are other projects', and so are their versions.
describe('an export has all that it had', () => {
  test.each([
    ['toSpeedscope', 'app.speedscope.json'],
    ['toCpuProfile', 'app.cpuprofile.json'],
    ['toFirefox', 'app.firefox.json'],
  ])('%s', async (method, name) => {
    expect(JSON.parse((await load(SAMPLES))[method]())).toMatchObject(parsed(name));
  });

  test('toPprof', async () => {
    const kept = readPprof(readFileSync(fixture('app.pb.gz')));
    expect(kept.samples).toHaveLength(4);
    expect(readPprof(await (await load(SAMPLES)).toPprof())).toMatchObject(kept);
  });
});
