const assert = require('node:assert/strict');
const { test } = require('node:test');
const { stat } = require('../..');
const { fixture, ONLY_EMULATED } = require('./support');

const command = [fixture('loop'), '100000000'];

test('metrics of real counters: the emulated processor takes two cycles an instruction', ONLY_EMULATED, async () => {
  const { metrics } = await stat({ command, metrics: 'IPC,CPI,Branches', privilege: 'user' });
  assert.deepEqual([metrics.IPC, metrics.CPI], [0.5, 2]);
  // It has no branch events.
  assert.equal(metrics.Branch_MPKI, undefined);
});

test('without scaling, a multiplexed count is what was counted', ONLY_EMULATED, async () => {
  const events = Array.from({ length: 12 }, (_, index) => `instructions/name=i${index}/u`);
  const { value, raw, enabledNs, runningNs } = (await stat({ command, events, scale: false })).counts.i0;
  assert.ok(runningNs < enabledNs);
  assert.equal(value, Number(raw));
  assert.ok(value < 150_000_000, `${value} is about half of 200 million`);
});

test('one group of too many events is not counted', ONLY_EMULATED, async () => {
  const events = Array.from({ length: 9 }, (_, index) => `instructions/name=i${index}/u`);
  const { counts } = await stat({ command: ['true'], events, group: true });
  assert.equal(counts.i0.status, 'not-counted');
});
