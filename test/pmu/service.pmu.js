const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { stat } = require('node:fs/promises');
const { test } = require('node:test');
const { setImmediate, setTimeout } = require('node:timers/promises');
const { createMeter } = require('../../dist/service');
const { emulated, fixture } = require('./support');

const loop = require(fixture('loop.node'));
const PAUSES = [() => null, setImmediate, () => setTimeout(1), () => stat('/')];
/** Turns of the loop in a light request, after each pause. A turn is two instructions. */
const N = 2_000_000;
const WARM_UPS = 30;

function assertNear(actual, expected, share) {
  assert.ok(Math.abs(actual / expected - 1) <= share, `${actual} is not within ${share} of ${expected}`);
}

function request(meter, turns) {
  return meter.run(async () => {
    for (const pause of PAUSES) {
      await pause();
      loop(turns);
    }
  });
}

for (const userAccess of emulated ? [0, 1] : [undefined]) {
  test(`interleaved work of 1:10 is 1:10 in instructions, with perf_user_access ${userAccess}`, async (t) => {
    if (emulated) writeFileSync('/proc/sys/kernel/perf_user_access', String(userAccess));
    const meter = createMeter({ events: ['instructions:u'] });
    // Node compiles its timers and streams as they are first used, and that is the request's work too.
    let idle;
    for (let round = 0; round < WARM_UPS; round++) idle = await request(meter, 1);
    const runs = await Promise.all([N, 10 * N, N, 10 * N].map((turns) => request(meter, turns)));
    meter.close();
    const [light, heavy] = [0, 1].map((kind) =>
      [runs[kind], runs[kind + 2]].reduce((sum, { counts }) => sum + counts['instructions:u'].value, 0),
    );
    t.diagnostic(`1:${(heavy / light).toFixed(3)}; the pauses alone take ${idle.counts['instructions:u'].value}`);
    assertNear(heavy / light, 10, 0.02);
    assertNear(light, 2 * PAUSES.length * 2 * N, 0.02);
  });
}

test('multiplexed events are scaled by their times within the run, and a run that they missed has no value', async () => {
  const events = Array.from({ length: emulated ? 12 : 24 }, (_, index) => `instructions/name=i${index}/u`);
  const meter = createMeter({ events });
  const { counts } = await request(meter, 10 * N);
  const brief = Object.values((await meter.run(() => loop(1000))).counts);
  meter.close();
  for (const { value, runningNs, enabledNs } of Object.values(counts)) {
    assert.ok(runningNs < 0.9 * enabledNs);
    assertNear(value, PAUSES.length * 20 * N, emulated ? 0.05 : 0.5);
  }
  assert.ok(brief.some(({ status }) => status === 'not-counted'));
  assert.ok(brief.every(({ value, runningNs }) => (runningNs === 0 ? value === null : value >= 0)));
});
