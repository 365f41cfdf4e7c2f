const assert = require('node:assert/strict');
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { after, test } = require('node:test');
const { record } = require('../..');
const { perf } = require('../support/run');
const { emulated, fixture, ONLY_EMULATED } = require('./support');

const folder = mkdtempSync(join(tmpdir(), 'perf-node-test-'));
after(() => rmSync(folder, { recursive: true }));
const output = join(folder, 'perf.data');
const recordLoop = (times, options) =>
  record({ command: [fixture('loop'), String(times)], output, js: false, ...options });

const perfScript = (fields) => {
  const { stdout, stderr } = perf(['script', '-i', output, '-F', fields]);
  assert.equal(stderr, '');
  return stdout.trim().split('\n');
};

test('a sample is taken every period of cycles, and stock perf names it', async () => {
  // Four cycles an iteration under emulation, so 1000 samples.
  const { samples, lost } = await recordLoop(25_000_000, { events: ['cycles:u'], period: 100_000 });
  assert.equal(lost, 0);
  assert.ok(emulated ? Math.abs(samples - 1000) <= 5 : samples > 50, `${samples} samples`);
  const lines = perfScript('ip,sym');
  assert.equal(lines.length, samples);
  const named = lines.filter((line) => / (main|loop|run)$/.test(line));
  assert.ok(named.length > samples * 0.9, lines.slice(-20).join('\n'));
});

test('the default event is cycles', async () => {
  const { events, samples, warnings } = await recordLoop(25_000_000, { callGraph: true });
  assert.match(events[0], /cycles/);
  assert.ok(samples > 10);
  assert.deepEqual(
    warnings.filter((warning) => warning.includes('cpu-clock')),
    [],
  );
});

test('a sampling leader carries the counts of its group', ONLY_EMULATED, async () => {
  await recordLoop(5_000_000, { events: ['{cycles:u,instructions:u}:S'], period: 1_000_000 });
  const lines = perfScript('period,event').filter((line) => line.includes('instructions'));
  assert.ok(lines.length >= 19);
  for (const line of lines) assert.ok(Math.abs(parseInt(line) - 500_000) < 5000, line);
});

test('a weak group that does not fit is taken apart, and a plain one is explained', ONLY_EMULATED, async () => {
  const group = `{${Array(9).fill('cycles:u').join()}}`;
  await assert.rejects(recordLoop(1, { events: [group] }), { code: 'ERR_GROUP_TOO_LARGE' });
  assert.equal((await recordLoop(1, { events: [`${group}:W`] })).events.length, 9);
});

test('throttling is reported', ONLY_EMULATED, async () => {
  const limit = '/proc/sys/kernel/perf_event_max_sample_rate';
  const before = readFileSync(limit);
  writeFileSync(limit, '1000');
  try {
    const { throttles, warnings } = await recordLoop(25_000_000, { events: ['cycles:u'], period: 20_000 });
    assert.ok(throttles > 0);
    assert.match(warnings.join('\n'), new RegExp(`throttled sampling ${throttles} times`));
  } finally {
    writeFileSync(limit, before);
  }
});
