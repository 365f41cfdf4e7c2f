const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { test } = require('node:test');
const { capabilities, measure, openCounters, stat } = require('../..');
const { asNobody, cli, cliCommand, perf, run } = require('../support/run');
const { emulated, fixture, ONLY_EMULATED } = require('./support');

const loop = require(fixture('loop.node'));
// Arguments of one length, so that reading them takes the same number of instructions.
const command = (times) => [fixture('loop'), String(times).padStart(12, '0')];
const N = 10_000_000;
const INSTRUCTIONS = 'instructions:u';
const copies = (count) => Array.from({ length: count }, (_, i) => `instructions/name=i${i}/u`);

function near(actual, expected, share) {
  assert.ok(Math.abs(actual - expected) <= share * expected, `${actual} is not within ${share} of ${expected}`);
}

/** Real CPUs count a few instructions too many at each interrupt. */
const exactly = (actual, expected) => near(actual, expected, emulated ? 0 : 0.001);

function setUserAccess(on) {
  if (emulated) writeFileSync('/proc/sys/kernel/perf_user_access', on ? '1' : '0');
}

test('stat() counts the instructions of a loop exactly', async () => {
  const counted = async (times) =>
    (await stat({ command: command(times), events: INSTRUCTIONS })).counts[INSTRUCTIONS].value;
  exactly((await counted(3 * N)) - (await counted(N)), 4 * N);
});

test('the command line counts what perf counts, cycles too', () => {
  const args = ['stat', '-x,', '-e', `cycles:u,${INSTRUCTIONS}`, ...command(N)];
  const [ours, theirs] = [cli(args), perf(args)].map(({ stderr }) => stderr.match(/^\d+/gm).map(Number));
  near(ours[1], 2 * N, emulated ? 0.00001 : 0.001);
  exactly(ours[1], theirs[1]);
  if (emulated) assert.deepEqual(ours, [2 * ours[1], ours[1]]);
});

test("the table of hardware events is perf's", ONLY_EMULATED, () => {
  const args = ['stat', '-e', `cycles:u,${INSTRUCTIONS},branches:u`, ...command(N)];
  const [ours, theirs] = [cli(args), perf(args)].map(({ stderr }) => stderr.split('\n').slice(0, 6));
  assert.deepEqual(ours, theirs);
  assert.match(ours[4], /0\.50 {2}insn per cycle/);
});

test('more events than counters are each scaled by their own time', async () => {
  const { counts } = await stat({ command: command(30 * N), events: copies(emulated ? 12 : 24) });
  for (const { value, raw, enabledNs, runningNs } of Object.values(counts)) {
    assert.ok(runningNs < 0.8 * enabledNs && raw < 0.8 * 60 * N);
    near(value, 60 * N, emulated ? 0.01 : 0.25);
  }
});

test('a group that cannot fit has no values, and a weak one is split', async () => {
  const group = `{${copies(emulated ? 7 : 24)}}`;
  const inProcess = (events) => measure(() => loop(10 * N), { events, scope: 'thread' });
  for (const count of [(events) => stat({ command: command(10 * N), events }), inProcess]) {
    const { 'task-clock': clock, ...members } = (await count([group, 'task-clock'])).counts;
    assert.equal(clock.status, 'counted');
    for (const { status, value, reason } of Object.values(members)) {
      assert.deepEqual([status, value], ['not-counted', null]);
      assert.match(reason, /group/);
    }
    for (const { value } of Object.values((await count([`${group}:W`])).counts))
      near(value, 20 * N, emulated ? 0.03 : 0.5);
  }
});

test('a pinned event that finds no counter has no value', ONLY_EMULATED, async () => {
  const events = copies(7).map((event) => `${event}D`);
  const { counts } = measure(() => loop(N), { events, scope: 'thread' });
  const missing = Object.values(counts).filter(({ value }) => value === null);
  assert.equal(missing.length, 1);
  assert.match(missing[0].reason, /pinned/);
  const ofCommand = Object.values((await stat({ command: command(N), events })).counts);
  assert.deepEqual(ofCommand.map(({ status }) => status).sort(), [...Array(6).fill('counted'), 'not-counted']);
});

/** The least that `readInto` sees across a loop: the rest is JavaScript, whose cost is the same each time once warm. */
function leastAcross(counters, times, rounds) {
  const [before, after] = [0, 1].map(() => new Float64Array(counters.events.length));
  let least = Infinity;
  for (let round = 0; round < rounds; round++) {
    counters.readInto(before);
    loop(times);
    counters.readInto(after);
    least = Math.min(least, after[0] - before[0]);
  }
  return least;
}

function systemCallsOfReads(counters) {
  const values = new Float64Array(counters.events.length);
  const events = 'syscalls:sys_enter_read';
  const reads = () => Array.from({ length: 20 }, () => counters.readInto(values));
  // Less the one that reads this measurement.
  return measure(reads, { events, scope: 'thread' }).counts[events].value - 1;
}

for (const [scope, userAccess] of [
  ['process', false],
  ['thread', false],
  ['thread', true],
]) {
  test(`${scope} scope counts a loop, ${userAccess ? 'with' : 'without'} user access`, () => {
    setUserAccess(userAccess);
    const counters = openCounters({ events: [INSTRUCTIONS, 'cycles:u'], scope });
    // The process also has V8's compiler threads.
    near(leastAcross(counters, 3 * N, 3), 6 * N, scope === 'thread' ? 0.002 : 0.1);
    const { [INSTRUCTIONS]: instructions, 'cycles:u': cycles } = counters.read().counts;
    if (emulated) near(cycles.value, 2 * instructions.value, 0.0001);
    if (emulated && scope === 'thread') assert.equal(systemCallsOfReads(counters), userAccess ? 0 : 20);
    if (emulated) assert.equal(capabilities().userSpaceReads.available, userAccess);
    counters.close();
  });
}

test('user-space reads go past 2^32, and agree with the system call', () => {
  setUserAccess(true);
  const counters = openCounters({ events: [INSTRUCTIONS, 'cycles:u'], scope: 'thread' });
  const step = 110 * N;
  for (let i = 0; i < 2; i++) near(leastAcross(counters, step, 1), 2 * step, 0.001);
  const inUserSpace = counters.read().counts[INSTRUCTIONS];
  counters.disable();
  const byKernel = counters.read().counts[INSTRUCTIONS];
  assert.ok(byKernel.value > 2 ** 32 && byKernel.value > inUserSpace.value);
  near(inUserSpace.value, byKernel.value, 0.001);
  near(inUserSpace.enabledNs, byKernel.enabledNs, 0.01);
  counters.close();
});

test('user-space reads fall back while an event is off the PMU', () => {
  setUserAccess(true);
  const counters = openCounters({ events: copies(emulated ? 12 : 24), scope: 'thread' });
  loop(30 * N);
  const values = new Float64Array(counters.events.length);
  counters.readInto(values);
  for (const value of values) near(value, 60 * N, emulated ? 0.02 : 0.25);
  counters.close();
});

test('paranoid level 3 is named, with its fix', ONLY_EMULATED, () => {
  writeFileSync('/proc/sys/kernel/perf_event_paranoid', '3');
  const { status, stderr } = run(asNobody(cliCommand(['stat', '-e', 'cycles', 'true'])));
  assert.equal(status, 1);
  assert.match(stderr, /perf_event_paranoid is 3, which forbids all perf events.*\n.*perf_event_paranoid=2/);
});
