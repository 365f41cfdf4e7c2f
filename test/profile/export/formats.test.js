const { readdirSync } = require('node:fs');
const { buffer } = require('node:stream/consumers');
const { gunzipSync } = require('node:zlib');
const { Profile } = require('pprof-format');
const { loadProfile } = require('../../..');
const { cli, run, scriptCommand } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { ours } = require('../command');
const { invent, load, randomSamples } = require('../invent');
const { inputOf, MS, odd, ODD_NAMES, SAMPLES } = require('./samples');

const METHODS = { folded: 'toFolded', speedscope: 'toSpeedscope', cpuprofile: 'toCpuProfile', firefox: 'toFirefox' };
const loaded = ({ path, options }) => loadProfile(path, options);

test('folded stacks weigh periods, or count samples', async () => {
  const profile = await load(SAMPLES);
  expect(profile.toFolded()).toBe(
    [
      'app;main;JS:run /app/a.js:3:7;JS:parse /app/a.js:10:2 5000000',
      'app;main;JS:run /app/a.js:3:7 1000000',
      'app;start_thread;compress 2000000',
      'app;main;collect 2000000\n',
    ].join('\n'),
  );
  expect(profile.toFolded({ weight: 'samples' }).match(/\d+$/gm)).toEqual(['5', '1', '2', '4']);
});

test("a pprof's ids are the places in its lists, as Parca demands", async () => {
  const profile = Profile.decode(gunzipSync((await load(SAMPLES)).toPprof()));
  expect(profile.function.length).toBeGreaterThan(3);
  for (const list of [profile.location, profile.function, profile.mapping]) {
    expect(list.map(({ id }) => id)).toEqual(list.map((_, index) => index + 1));
  }
});

test('folded names come back whole from their escapes', async () => {
  const unescaped = (name) => name.replace(/\\x(..)/g, (_, code) => String.fromCharCode(parseInt(code, 16)));
  const lines = (await loaded(odd())).toFolded().trimEnd().split('\n');
  expect(lines.join('')).not.toMatch(/\p{Cc}/u);
  expect(lines.map((line) => line.split(';').map(unescaped))).toEqual(
    ODD_NAMES.map((name) => ['<b>;\x1b', 'main', `JS:${name} /app/odd.js:1:1 ${MS}`]),
  );
  expect((await load([{ stack: 'JS:job 12' }])).toFolded()).toBe('app;JS:job\\x2012 1000\n');
});

test.each([
  ['toSpeedscope', ({ shared }) => shared.frames.map(({ name }) => name)],
  ['toCpuProfile', ({ nodes }) => nodes.map(({ callFrame }) => callFrame.functionName)],
  ['toFirefox', ({ threads }) => threads[0].stringArray],
])('%s keeps odd names exactly, in text that does nothing', async (method, namesOf) => {
  const text = (await loaded(odd()))[method]();
  expect(text).not.toMatch(/[^ -~]|<\/script|<!--/);
  expect(namesOf(JSON.parse(text))).toEqual(expect.arrayContaining(ODD_NAMES));
});

test("a speedscope file follows speedscope's schema", async () => {
  const schema = require('speedscope/dist/release/file-format-schema.json');
  const validate = new (require('ajv'))().compile(schema);
  const file = JSON.parse((await load(SAMPLES)).toSpeedscope());
  expect([validate(file), validate.errors]).toEqual([true, null]);
  expect(file.profiles.map(({ name, endValue }) => [name, endValue])).toEqual([
    ['app (5000000)', 8 * MS],
    ['app (5000001)', 2 * MS],
  ]);
  expect(validate({ ...file, profiles: [{}] })).toBe(false);
});

describe('a cpuprofile', () => {
  function timeline({ nodes, samples, timeDeltas }) {
    let time = 0;
    return samples.map((id, index) => `${(time += timeDeltas[index]) / 1000} ${nodes[id - 1].callFrame.functionName}`);
  }

  test('holds the busiest thread, says so, and is idle while that did not run', async () => {
    const warnings = [];
    const file = JSON.parse((await load(SAMPLES)).toCpuProfile({ onWarning: (text) => warnings.push(text) }));
    expect(timeline(file).slice(2, 8)).toEqual(['2 parse', '3 run', '4 (idle)', '49 parse', '50 parse', '51 collect']);
    expect(file.endTime - file.startTime).toBe(53_000);
    expect(file.nodes.find(({ callFrame }) => callFrame.functionName === 'parse')).toMatchObject({
      callFrame: { url: 'file:///app/a.js', lineNumber: 9, columnNumber: 1 },
    });
    expect(warnings).toEqual([expect.stringContaining('app (5000000), with 80.0%')]);
  });

  test('gives an event that is not time the time that it typically took', async () => {
    const profile = await load(
      SAMPLES.map((sample) => ({ ...sample, period: 7 })),
      { events: ['faults'] },
    );
    expect(timeline(JSON.parse(profile.toCpuProfile({ tid: 5_000_001 })))).toEqual([
      '0 compress',
      '1 compress',
      '2 (idle)',
    ]);
    expect(() => profile.toCpuProfile({ tid: 1 })).toThrow('thread 1 has no samples');
  });
});

describe('the command, the methods and the stream agree', () => {
  const recording = invent(randomSamples(3, 2500, { events: 2 }), { events: ['cpu-clock', 'faults'] });

  test.each(Object.entries(METHODS))('on %s', async (format, method) => {
    const profile = await loaded(recording);
    const text = profile[method]({ event: 'faults' });
    expect(text).not.toBe(profile[method]());
    expect(String(await buffer(profile.export(format, { event: 'faults' })))).toBe(text);
    expect(ours(['export', '--format', format, '-e', 'faults', ...inputOf(recording)])).toBe(text);
    if (format !== 'folded') expect(JSON.parse(text)).toBeInstanceOf(Object);
  });

  test('on pprof', async () => {
    const profile = await loaded(recording);
    const piped = cli(['export', '--format', 'pprof', ...inputOf(recording)], { encoding: 'buffer' }).stdout;
    const all = [profile.toPprof(), await buffer(profile.export('pprof')), piped].map((bytes) => gunzipSync(bytes));
    expect(new Set(all.map((bytes) => bytes.toString('hex'))).size).toBe(1);
  });

  test.each(['folded', 'pprof'])('and a signal stops %s', async (format) => {
    const stream = (await loaded(recording)).export(format, { signal: AbortSignal.abort() });
    await expect(buffer(stream)).rejects.toMatchObject({ code: 'ABORT_ERR' });
  });
});

test.each([
  [[], /no format is chosen/],
  [['--format', 'svg'], /--format is one of folded, pprof/],
  [['-o', 'a.pb.gz', '--weight', 'samples'], /--weight applies only to --format folded/],
  [['-o', 'a.folded', '-e', 'cycles'], /no event 'cycles'/],
  [['-o', 'a.cpuprofile', '--comms', 'none'], /has no samples/],
])('export %j fails, and writes nothing', (args, message) => {
  const cwd = scratch();
  const { status, stdout, stderr } = cli(['export', ...inputOf(invent(SAMPLES)), ...args], { cwd });
  expect([status, stdout, stderr]).toEqual([expect.any(Number), '', expect.stringMatching(message)]);
  expect(status).not.toBe(0);
  expect(readdirSync(cwd)).toEqual([]);
});

test('the pprof library is loaded only when used', () => {
  const { stdout } = run(
    scriptCommand(`
      const isLoaded = () => Object.keys(require.cache).some((path) => path.includes('pprof-format'));
      const profile = await perf.loadProfile(${JSON.stringify(invent(SAMPLES).path)});
      console.log((profile.toFolded(), isLoaded()), (profile.toPprof(), isLoaded()));`),
  );
  expect(stdout).toBe('false true\n');
});
