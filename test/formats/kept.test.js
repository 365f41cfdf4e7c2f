// Files as the first release wrote them. A fixture is never renewed: a format that changes gets a new version and a new
// fixture. Those of the JIT log, stored names, baselines and the `--json` of profiles are beside the tests of their readers.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData, readCounts, readSamples } = require('../..');
const { formatReview, review } = require('../../dist/bench');
const { metricsOf } = require('../../dist/bench/result');
const { SAMPLES } = require('../profile/export/samples');
const { load } = require('../profile/invent');
const { readPprof } = require('../service/support');
const { needs } = require('../support/needs');
const { cli, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');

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

test('a recording says why each of its stacks ends', async () => {
  const stacks = [];
  for await (const { stack, stackEnd } of readSamples(fixture('record-0.1.0.data')))
    stacks.push([stack.length, stackEnd]);
  expect(stacks).toEqual([[1, 'no-unwind-info'], ...Array(3).fill([2, 'copy-too-short'])]);
});

describe('--json has all that version 1 had', () => {
  const printed = (args, options) => JSON.parse(cli([...args, '--json'], options).stdout);
  /** For values that depend on the machine. */
  const typesOf = (object) =>
    JSON.parse(JSON.stringify(object, (_, value) => (typeof value === 'object' ? value : typeof value)));

  test('config', () => {
    const options = { cwd: scratch({ config: '[report]\nqueue-size = 4k' }), env: { PERF_CONFIG: 'config' } };
    expect(printed(['config'], options)).toMatchObject(parsed('config-v1.json'));
  });

  test('config --describe', () => {
    const { version, variables } = parsed('config-describe-v1.json');
    const reworded = variables.map((one) => ({ ...one, accepts: expect.any(String), meaning: expect.any(String) }));
    expect(printed(['config', '--describe', 'report.children'])).toMatchObject({ version, variables: reworded });
  });

  test('doctor', () => {
    const kept = parsed('doctor-v1.json');
    const { version, capabilities } = printed(['doctor'], { env: { TRACEFS_PATH: scratch() } });
    expect(version).toBe(kept.version);
    for (const name of Object.keys(kept.capabilities)) expect(typeof capabilities[name].available).toBe('boolean');
    expect(typesOf(capabilities.tracepoints)).toMatchObject(typesOf(kept.capabilities.hardwareEvents));
  });

  needs('root').test('stack', async () => {
    const child = start(['sleep', '100']);
    try {
      const document = await until(() => {
        const taken = printed(['stack', '-p', `${child.pid}`, '--max-stack', '1']);
        return /sleep/.test(taken.threads[0].frames[0].name) && taken;
      });
      expect(document.version).toBe(1);
      expect(typesOf(document)).toMatchObject(typesOf(parsed('stack-v1.json')));
    } finally {
      child.kill();
    }
  });

  // The format is that of later versions of perf, which has no place for a version.
  test('list', () => {
    expect(printed(['list', 'page-faults'])).toMatchObject(parsed('list.json'));
  });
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
