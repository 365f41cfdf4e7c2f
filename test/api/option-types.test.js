// The options of each call come from its declared types, so a new call or option cannot be left unchecked.
const { join } = require('node:path');
const { metrics } = require('@opentelemetry/api');
const { Registry } = require('prom-client');
const ts = require('typescript');
const perf = require('../..');
const bench = require('../../dist/bench');
const service = require('../../dist/service');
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

function kindOf(checker, type) {
  const { StringLike, NumberLike, BigIntLike, BooleanLike, Undefined } = ts.TypeFlags;
  const flags = { string: StringLike, number: NumberLike, bigint: BigIntLike, boolean: BooleanLike, none: Undefined };
  const plain = Object.keys(flags).find((kind) => type.flags & flags[kind]);
  if (plain) return plain;
  if (checker.isArrayLikeType(type)) return 'array';
  return type.getCallSignatures().length > 0 ? 'function' : 'object';
}

/** By call, such as 'stat' or 'Profile.report': the kinds of value that each of its options takes. */
function declaredOptions() {
  const entries = ['', 'service', 'bench'].map((folder) => join(ROOT, 'dist', folder, 'index.d.ts'));
  const program = ts.createProgram(entries, { strict: true, types: ['node'], lib: ['lib.es2023.d.ts'] });
  const checker = program.getTypeChecker();
  const members = (type) => (type.isUnion() ? type.types : [type]);
  const calls = new Map();
  const note = (name, type) => {
    for (const { parameters } of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      const last = parameters.at(-1);
      if (!last || !(last.name === 'options' || ts.isObjectBindingPattern(last.valueDeclaration.name))) continue;
      const bags = members(checker.getTypeOfSymbol(last)).filter((bag) => kindOf(checker, bag) === 'object');
      const kindsOf = (option) => members(checker.getTypeOfSymbol(option)).map((one) => kindOf(checker, one));
      calls.set(name, new Map(bags.flatMap((bag) => bag.getProperties()).map((one) => [one.name, kindsOf(one)])));
    }
  };
  for (const entry of entries) {
    for (const alias of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))) {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const types = [checker.getTypeOfSymbol(symbol), checker.getDeclaredTypeOfSymbol(symbol)];
      note(alias.name, types[0]);
      for (const member of types
        .filter(({ flags }) => flags & ts.TypeFlags.Object)
        .flatMap((type) => type.getProperties())) {
        note(`${alias.name}.${member.name}`, checker.getTypeOfSymbol(member));
      }
    }
  }
  return calls;
}

const DECLARED = declaredOptions();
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
      ['annotate', 'loadProfile', 'openPerfData', 'readCounts', 'readSamples', 'BuildIdCache.addRecording'].map(
        (name) => [name, [RECORDING]],
      ),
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

test('a command line in one string is shown the array form', async () => {
  await expect(perf.stat({ command: 'ls -l' })).rejects.toMatchObject({ hint: expect.stringContaining("['make'") });
});
