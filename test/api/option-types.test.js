// The options of each call come from its declared types, so a new call or option cannot be left unchecked.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { metrics } = require('@opentelemetry/api');
const { Registry } = require('prom-client');
const perf = require('../..');
const optionNames = require('../../dist/base/option-names');
const bench = require('../../dist/bench');
const service = require('../../dist/service');
const { call } = require('../scripts/call');
const { ROOT } = require('../support/run');
const { scratch } = require('../support/scratch');

const RECORDING = join(__dirname, '..', 'formats', 'fixtures', 'record-0.1.0.data');
const VALUES = {
  string: 'x',
  number: 1,
  bigint: 1n,
  boolean: true,
  function: () => {},
  array: [],
  object: {},
  null: null,
};

const BOTH = `[script.declaredOptions(${JSON.stringify(ROOT)})].flatMap((calls) => [calls, script.optionTable(calls)])`;
const [CALLS, TABLE] = JSON.parse(call('support/declared-options', BOTH).stdout);
const DECLARED = new Map(Object.entries(CALLS).map(([name, options]) => [name, new Map(Object.entries(options))]));
const nothing = () => {};
let owners, before;

beforeAll(async () => {
  const Profile = await perf.loadProfile(RECORDING);
  const LiveProfiler = await perf.startLiveProfile({ events: 'cpu-clock:u', intervalMs: 100 });
  owners = {
    ...perf,
    Profile,
    PerfData: await perf.openPerfData(RECORDING),
    LiveProfiler,
    LiveProfile: (await LiveProfiler[Symbol.asyncIterator]().next()).value,
    Meter: service.createMeter({ events: 'task-clock' }),
    BuildIdCache: new perf.BuildIdCache({ directory: scratch() }),
  };
  before = {
    ...Object.fromEntries(
      [
        'annotate',
        'convertToJson',
        'inject',
        'kmem.stat',
        'loadProfile',
        'openPerfData',
        'readCounts',
        'readSamples',
        'readTasks',
        'summarize',
        'BuildIdCache.addRecording',
      ].map((name) => [name, [RECORDING]]),
    ),
    ...Object.fromEntries(
      ['lines', 'variables', 'define', 'add', 'list', 'remove'].map((name) => [`probes.${name}`, ['x']]),
    ),
    'BuildIdCache.add': [process.execPath],
    'config.get': ['report.children'],
    'config.set': [{}],
    'config.unset': [[]],
    'LiveProfiler.annotate': ['main'],
    'Profile.diff': [Profile],
    'Profile.export': ['folded'],
    'vendorTables.add': ['x'],
    bench: ['nothing', nothing],
    compare: [['true']],
    measure: [nothing],
    registerOpenTelemetry: [metrics.getMeter('test')],
    registerPrometheus: [new Registry()],
    review: [[]],
  };
});

afterAll(() => Promise.all([owners.PerfData.close(), owners.LiveProfiler.stop(), owners.Meter.close()]));

/** "CODE: message" of the call's failure, whether it throws, rejects, or fails at its first item. */
async function failureOf(name, options) {
  const [first, method] = name.split('.');
  const args = [...(before[name] ?? []), options];
  try {
    if (name === 'BuildIdCache') return new perf.BuildIdCache(options);
    const result = await (method ? owners[first][method](...args) : { ...perf, ...service, ...bench }[first](...args));
    return await result?.next?.();
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
}

test('the declarations are found', () => {
  expect(DECLARED.get('record').get('callGraph')).toEqual(expect.arrayContaining(['boolean', 'string']));
  expect([...DECLARED.keys()]).toEqual(expect.arrayContaining(['Profile.report', 'probes.add', 'startProfiler']));
});

test.each([...DECLARED.keys()])('%s refuses each option of a wrong type, and says which it takes', async (name) => {
  expect(await failureOf(name, 'x')).toBe('ERR_INVALID_ARGUMENT: the options must be an object, not a string');
  for (const [option, kinds] of DECLARED.get(name)) {
    const right = Object.keys(VALUES).filter((kind) => kinds.includes(kind));
    for (const wrong of Object.keys(VALUES).filter((kind) => !kinds.includes(kind))) {
      const failure = String(await failureOf(name, { [option]: VALUES[wrong] }));
      const [, named, offered] = /^ERR_INVALID_ARGUMENT: (\w+) must be an? (.*), not/.exec(failure) ?? [];
      expect([
        named,
        offered
          ?.toLowerCase()
          .split(/ or an? /)
          .sort(),
      ]).toEqual([option, right.toSorted()]);
    }
  }
});

test('the table of option names is that of the types; after a change, run `npm run api`', () => {
  expect(readFileSync(join(ROOT, 'src', 'base', 'option-table.ts'), 'utf8')).toBe(TABLE);
});

// `review` looks at names only once the types are right, and has a test of its own.
test.each([...DECLARED.keys()].filter((name) => name !== 'review'))(
  '%s knows the names of its options',
  async (name) => {
    const [first] = DECLARED.get(name).keys();
    const spy = jest.spyOn(optionNames, 'misnamedOptions');
    try {
      // The null ends the call before it does any work.
      await failureOf(name, { [first]: null, [first.toUpperCase()]: 1 });
      expect(spy.mock.results.flatMap(({ value }) => value)).toMatchObject([{ meant: first }]);
    } finally {
      spy.mockRestore();
    }
  },
);

test('a command line in one string is shown the array form', async () => {
  await expect(perf.stat({ command: 'ls -l' })).rejects.toMatchObject({ hint: expect.stringContaining("['make'") });
});
