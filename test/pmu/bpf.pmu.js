const assert = require('node:assert/strict');
const { test } = require('node:test');
const { stat } = require('../..');
const { run, start, until } = require('../support/run');
const { emulated, fixture, ONLY_EMULATED } = require('./support');

const INSTRUCTIONS = 'instructions:u';
if (emulated) run(['mount', '-t', 'bpf', 'bpf', '/sys/fs/bpf']);

function near(actual, expected, share) {
  assert.ok(Math.abs(actual - expected) <= share * expected, `${actual} is not within ${share} of ${expected}`);
}

test('shared counters agree with plain ones, and eight of them take no turns on six', ONLY_EMULATED, async () => {
  const shared = Array.from({ length: 8 }, (_, i) => `instructions/name=i${i}/ub`);
  const command = ['sh', '-c', `${fixture('loop')} 1000000; ${fixture('loop')} 2000000`];
  const { counts } = await stat({ command, events: [INSTRUCTIONS, ...shared] });
  const [plain, ...others] = Object.values(counts);
  assert.ok(plain.value > 6_000_000);
  assert.equal(others.length, 8);
  for (const { value, enabledNs, runningNs } of others) {
    assert.equal(value, plain.value);
    assert.equal(runningNs, enabledNs);
  }
});

test("a BPF program's instructions are counted", ONLY_EMULATED, async () => {
  const TIMES = 100;
  const counted = async (size) => {
    const holder = start([fixture('bpf-target'), String(size)]);
    try {
      const id = await until(() => Number(holder.output.stdout) || holder.output.stderr);
      const command = [fixture('bpf-target'), String(id), String(TIMES)];
      return (await stat({ bpfPrograms: id, command, events: 'instructions' })).counts.instructions.value;
    } finally {
      holder.stdin.end();
    }
  };
  const [small, large] = [await counted(1000), await counted(3000)];
  // A timer's interrupt may fall inside a run.
  near(large - small, 2000 * TIMES, 0.1);
  assert.ok(small > 1000 * TIMES && small < 2000 * TIMES, `${small} instructions`);
});
