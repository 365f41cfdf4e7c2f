const { join } = require('node:path');
const perf = require('../..');
const { misnamedOptions } = require('../../dist/base/option-names');
const { bench, formatReview, review } = require('../../dist/bench');
const { startProfiler } = require('../../dist/service');
const { run, scriptCommand } = require('../support/run');
const { scratch } = require('../support/scratch');

const RECORDING = join(__dirname, '..', 'formats', 'fixtures', 'record-0.1.0.data');
const events = 'page-faults:u';
const meant = (name) => expect.stringContaining(`Did you mean '${name}'?`);
const refused = (message) => ({ code: 'ERR_INVALID_ARGUMENT', message: expect.stringContaining(message) });

test.each([
  ['record', 'freq', 'frequency'],
  ['record', 'call-graph', 'callGraph'],
  ['record', 'outputFile', 'output'],
  ['stat', 'event', 'events'],
  ['stat', 'pids', 'pid'],
  ['stat', 'callGraph', undefined],
])('%s takes %s for a mistake', (call, name, own) => {
  expect(misnamedOptions(call, { [name]: 1 })).toEqual([{ message: expect.stringContaining(`'${name}'`), meant: own }]);
});

test("a program's own properties, and undefined ones, get no warning", () => {
  expect(misnamedOptions('review', { name: 'x', id: 1, verbose: true, failabove: undefined })).toEqual([]);
});

test('a result that has warnings has those of the options', async () => {
  const heard = [];
  const output = join(scratch(), 'out');
  const recorded = await perf.record({
    command: ['true'],
    events,
    output,
    callgraph: 1,
    onWarning: heard.push.bind(heard),
  });
  expect([recorded.warnings, heard]).toEqual([[meant('callGraph')], [meant('callGraph')]]);
  expect((await perf.stat({ command: ['true'], events, timeout: 5 })).warnings).toEqual([meant('timeoutMs')]);
  expect((await perf.loadProfile(RECORDING, { symbol: 'f' })).warnings).toContainEqual(meant('symbols'));
  expect(perf.measure(() => 0, { events, command: ['true'] }).warnings).toEqual([
    expect.stringContaining('belongs to'),
  ]);
});

test('any other call tells onWarning, or else the process, once', () => {
  const source = `process.on('warning', ({ name, message }) => console.log(name, message));
    for (const onWarning of [(message) => console.log('heard', message), undefined, undefined])
      await perf.readSamples(${JSON.stringify(RECORDING)}, { pid: 1, onWarning }).next();`;
  const message = "readSamples has no option 'pid', and ignores it. Did you mean 'pids'?";
  expect(run(scriptCommand(source)).stdout).toBe(`heard ${message}\nPerfNodeWarning ${message}\n`);
});

test('a gate with a misnamed option does not pass', async () => {
  const baseline = join(scratch(), 'baseline.json');
  const results = [await bench('nothing', () => 0, { events, samples: 6, warmupMs: 0 })];
  expect(review(results, { save: baseline, samples: 6 })).toMatchObject({
    passed: true,
    warnings: [expect.any(String)],
  });
  expect(review(results, { baseline }).passed).toBe(true);
  for (const options of [{ baseline, failabove: 'wall-time=1%' }, { failabove: 'wall-time=1%' }]) {
    const outcome = review(results, options);
    expect(outcome.passed).toBe(false);
    expect(formatReview(outcome)).toMatch(/Did you mean 'failAbove'\?\nwarning: the gate fails/);
  }
});

test.each([
  ['AbortSignal', () => startProfiler({ onProfile() {}, signal: new AbortController() })],
  ['what review returns', () => formatReview({})],
  ['each of pids must be a number, not a string', () => perf.loadProfile(RECORDING, { pids: ['5119'] })],
  ['each of cpus must be a number', () => perf.annotate(RECORDING, { cpus: ['0'] })],
  ['each of symbols must be a string', () => perf.loadProfile(RECORDING, { symbols: [/main/] })],
])('misuse gets a coded error: %s', async (message, call) => {
  await expect((async () => call())()).rejects.toMatchObject(refused(message));
});
