const assert = require('node:assert/strict');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { after, test } = require('node:test');
const { bench, compare, review } = require('../../dist/bench');
const { emulated, fixture } = require('./support');

const loop = require(fixture('loop.node'));
const folder = mkdtempSync(join(tmpdir(), 'test-perf-node-'));
after(() => rmSync(folder, { recursive: true }));
// What the harness itself costs varies by some 3,000 instructions with the state of V8, so a call takes far more.
const N = 2_500_000;

const looping = (times, options) => bench('loop', () => loop(times), { samples: 15, warmupMs: 10, ...options });

async function checkGate(measure, identicalRuns) {
  const baseline = join(folder, 'base.json');
  const first = await measure(N);
  review([first], { save: baseline });
  const gate = async (times) => review([await measure(times)], { baseline, failAbove: 'instructions=0.5%' });
  for (let run = 0; run < identicalRuns; run++) {
    const { passed, verdicts } = await gate(N);
    assert.ok(passed, verdicts[0].message);
  }
  const { verdicts, changes } = await gate(1.01 * N);
  assert.equal(verdicts[0].outcome, 'regressed', verdicts[0].message);
  assert.ok(
    Math.abs(changes.find(({ metric }) => metric === 'instructions:u').percent.value - 1) < 0.1,
    verdicts[0].message,
  );
  assert.ok(Math.abs(first.metrics['instructions:u'].median.value / (2 * N) - 1) < 0.002);
}

test('the gate on a function passes 20 of 20 identical runs and catches a rise of 1%', () => checkGate(looping, 20));

test('so does the gate on a command', () =>
  checkGate(async (times) => {
    const command = [fixture('loop'), String(times)];
    return (await compare([{ name: 'loop', command }], { runs: 6, warmup: 0, events: 'instructions:u' }))[0];
  }, 1));

test('multiplexed samples are flagged', async () => {
  const events = Array.from({ length: emulated ? 12 : 24 }, (_, i) => `instructions/name=i${i}/u`);
  assert.equal((await looping(N, { events })).disturbed.multiplexing.length, 15);
  assert.deepEqual((await looping(N)).disturbed.multiplexing, []);
});
