const fc = require('fast-check');
const { PerfError } = require('../../dist/base/errors');
const { parseEvents } = require('../../dist/events/parse');
const { encodeAttr } = require('../../dist/system/attr');
const { scratch } = require('../support/scratch');
const { inventSysfs, MACHINES, withSysfs } = require('../support/sysfs');
const { errorOf } = require('./oracle');

const server = inventSysfs(MACHINES.server);
const hybrid = inventSysfs(MACHINES.hybrid);
const tracefs = scratch({ 'events/sched/sched_switch/id': '7\n', 'events/sched/sched_wakeup/id': '8\n' });

beforeEach(() => (process.env.TRACEFS_PATH = tracefs));
afterAll(() => delete process.env.TRACEFS_PATH);

/** The part of the quoted text that the pointer is under. */
function pointedAt({ message }) {
  const [, text, pointer] = message.split('\n');
  return text.slice(pointer.indexOf('^'), pointer.length);
}

test('a typo is shown with a pointer', () => {
  expect(errorOf('cs,cylces:u')).toMatchObject({
    code: 'ERR_EVENT_UNKNOWN',
    message: "unknown event 'cylces'\n  cs,cylces:u\n     ^~~~~~",
    hint: "Did you mean 'cycles'?",
  });
});

test.each([
  ['CYCLES', 'UNKNOWN', 'CYCLES', "'cycles'"],
  ['L1-dcache-load-mises', 'UNKNOWN', 'L1-dcache-load-mises', "'L1-dcache-load-misses'"],
  ['cas_count_raed', 'UNKNOWN', 'cas_count_raed', "'cas_count_read'"],
  ['sched_switch', 'UNKNOWN', 'sched_switch', "'sched:sched_switch'"],
  ['sched:sched_swtich', 'UNKNOWN', 'sched_swtich', "'sched:sched_switch'"],
  ['shced:sched_switch', 'UNKNOWN', 'shced', "'sched:sched_switch'"],
  ['sched:x*', 'UNKNOWN', 'x*', "list 'sched:*'"],
  ['zzzzzz', 'UNKNOWN', 'zzzzzz', 'perf-node list'],
  ['uncore_icm/event=1/', 'PMU', 'uncore_icm', "'uncore_imc'"],
  ['cpu/event=1,umsak=2/', 'TERM', 'umsak', "'umask'"],
  ['cpu/mem-laods/', 'TERM', 'mem-laods', "'mem-loads'"],
  ['cs/perod=1/', 'TERM', 'perod', "'period'"],
  ['cs/name/', 'TERM', 'name', 'name=VALUE'],
  ['cpu/per_unit/', 'TERM', 'per_unit', 'umask=VALUE'],
  ['cpu/whole,slots/', 'TERM', 'slots', 'its own'],
  ['cycles:uK', 'MODIFIER', 'K', "'k'"],
  ['whole:uz', 'MODIFIER', 'z', 'u k h'],
  ['{cs,faults}:U', 'MODIFIER', 'U', "'u'"],
  ['{cs,faults:D}', 'MODIFIER', 'D', 'after the braces'],
  ['cs:pppp', 'MODIFIER', 'pppp', 'P picks'],
  ['mem:0x10:rq', 'MODIFIER', 'q', 'mem:ADDRESS'],
  ['cs:u:k', 'SYNTAX', 'k', 'go together'],
  ['{cs,{faults}}', 'SYNTAX', '{', undefined],
  ['{cs', 'SYNTAX', '', 'do not nest'],
  ['cs faults', 'SYNTAX', 'f', undefined],
  ['cpu/umask=0x100/', 'TERM', '0x100', undefined],
  ['cpu/umask=ten/', 'SYNTAX', 'ten', undefined],
])('%s is an ERR_EVENT_%s at %s', (text, code, token, hint) => {
  const error = errorOf(text, server);
  expect([error.code, pointedAt(error)]).toEqual([`ERR_EVENT_${code}`, token]);
  expect(error.hint).toEqual(hint && expect.stringContaining(hint));
});

test('a value too large for its format gives the limit', () => {
  expect(errorOf('cpu/event=4096/', server).message).toMatch(/the most is 4095/);
});

test("a hybrid machine's user is told what became of cpu", () => {
  expect(errorOf('cpu/event=1/', hybrid).hint).toMatch(/cpu_core or cpu_atom/);
});

test('long text is cut around the bad token, and control characters are spelled out', () => {
  const error = errorOf(`${'cs,\t'.repeat(500)}\x1b[2J${',cs'.repeat(500)}`);
  expect(error.message.length).toBeLessThan(400);
  expect(error.message).not.toContain('\x1b');
  expect(error.message.split('\n')[1].slice(error.message.split('\n')[2].indexOf('^'))).toMatch(/^\\x1b\[2J/);
});

test('length and expansion are limited', () => {
  expect(errorOf('cs,'.repeat(22_000)).message).toMatch(/65536 characters/);
  const half = Array(8192).fill('cs').join(',');
  expect(parseEvents([half, half])).toHaveLength(16384);
  expect(() => parseEvents([half, half.slice(3), 'sched:*'])).toThrow(/more than 16384 events/);
});

test.each([[[1]], [[null]], [[{}]], [[{ event: 'cs', filter: 1 }]], [[{ event: 'cs', syntax: 'x' }]], [Array(1)]])(
  'selectors of the wrong type are refused: %j',
  (selectors) => {
    expect(() => parseEvents(selectors)).toThrow(expect.objectContaining({ code: 'ERR_INVALID_ARGUMENT' }));
  },
);

test('damaged text gives a PerfError or attrs that can be encoded', () => {
  const samples = [
    "g{cycles:u,cpu/event=0x3c,umask=1,name='a,b'/pp}:W",
    'mem:0x1000/8:rw:u,r1a8:k,1:3/period=100,max-stack=4/',
    'sched:sched_*:u,sched:sched_switch/call-graph=dwarf/',
    '{imc/cas_count_read/,uncore_imc_[01]/event=1/},cpu_core/cycles/,LLC-load-misses',
    'cpu/per_unit,umask=2/,skl::inst_retired.any_p:c=1',
  ];
  const piece = fc.oneof(
    fc.constantFrom(..."{}/:,='*?[]!-. \n\0u", '..', 'constructor', '__proto__', '9'.repeat(30), '0x', ''),
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(80), fc.nat(6), piece), { minLength: 1, maxLength: 3 });
  const outcomes = new Set();
  const property = fc.property(
    fc.constantFrom(...samples),
    edits,
    fc.constantFrom(server, hybrid),
    (sample, list, sysfs) => {
      const text = list.reduce((so, [at, cut, added]) => so.slice(0, at) + added + so.slice(at + cut), sample);
      try {
        const groups = withSysfs(sysfs, () => parseEvents([text]));
        for (const { attr } of groups.flatMap(({ members }) => members)) encodeAttr(attr);
        outcomes.add('accepted');
      } catch (error) {
        if (!(error instanceof PerfError && error.code.startsWith('ERR_EVENT_'))) throw error;
        outcomes.add(error.code);
      }
    },
  );
  fc.assert(property, { seed: 2, numRuns: 3000 });
  expect(outcomes.size).toBeGreaterThanOrEqual(6);
});
