const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { loadProfile, record, startRecording } = require('../..');
const { needs } = require('../support/needs');
const { start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { PLANTED } = require('../stalls/support');
const { load } = require('./invent');

const OTHER = { tid: 5_000_001 };

/** Times are in microseconds. */
async function waits(items) {
  const timed = items.map((item) => ({ event: 1, ...item, time: 1e9 + item.time * 1000 }));
  const profile = await load(timed, { events: ['cpu-clock', 'off-cpu'] });
  const { entries } = profile.report({ event: 'off-cpu', sort: 'symbol,wait', children: false });
  return {
    found: entries.map(({ keys, period }) => [keys.symbol, keys.wait, period / 1000]),
    warnings: profile.warnings,
  };
}

test('each wait weighs what it lasts, until its own thread is back', async () => {
  const { found, warnings } = await waits([
    { stack: 'main;read', time: 0 },
    { switch: 'out', time: 1 },
    { stack: 'main;work', time: 10, ...OTHER },
    { switch: 'preempted', time: 11, ...OTHER },
    { switch: 'in', time: 30, ...OTHER },
    { switch: 'in', time: 100 },
    { stack: 'main;read', time: 200 },
    { switch: 'in', time: 250 },
  ]);
  expect(found).toEqual([
    ['read', 'blocked', 150],
    ['work', 'preempted', 20],
  ]);
  expect(warnings).toEqual([]);
});

test('a wait that outlasts the recording ends with it, but neither a dead thread nor the idle task waits', async () => {
  const { found } = await waits([
    { stack: 'poll', time: 0 },
    { stack: 'idle', time: 1, pid: 0 },
    { exit: true, time: 2, ...OTHER },
    { stack: 'dead', time: 3, ...OTHER },
    { fork: true, time: 400, ...OTHER },
    { stack: 'reborn', time: 450, ...OTHER },
    { stack: 'work', event: 0, time: 500, tid: 5_000_002 },
  ]);
  expect(found).toEqual([
    ['poll', 'blocked', 500],
    ['reborn', 'blocked', 50],
  ]);
});

test('a wait whose end may have been lost is left out, with a warning', async () => {
  const { found, warnings } = await waits([
    { stack: 'endless', time: 0 },
    { stack: 'doubtful', time: 10 },
    { lost: 2, time: 20 },
    { switch: 'in', time: 30 },
    { stack: 'sure', time: 40 },
    { switch: 'in', time: 45 },
  ]);
  expect(found).toEqual([['sure', 'blocked', 5]]);
  expect(warnings).toContainEqual(expect.stringMatching(/^2 waits are left out/));
});

needs('root').test('a real sleep is found under the JavaScript that slept', async () => {
  const output = join(scratch(), 'perf.data');
  const source = 'function nap() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300); } nap();';
  const start = process.hrtime.bigint();
  await record({
    command: [process.execPath, '-e', source],
    events: ['cpu-clock'],
    offCpu: true,
    callGraph: 'auto',
    output,
  });
  const elapsedNs = Number(process.hrtime.bigint() - start);
  const report = (await loadProfile(output)).report({ event: 'off-cpu', sort: 'symbol', symbols: ['nap'] });
  const waitedNs = (report.entries[0].children / 100) * report.period;
  expect(waitedNs).toBeGreaterThan(290e6);
  expect(waitedNs).toBeLessThan(elapsedNs);
});

needs('root').test('a wait that began before the recording, and outlasts it, has all of it', async () => {
  const output = join(scratch(), 'perf.data');
  const target = start([process.execPath, '-r', require.resolve('../../dist/register'), PLANTED, 'hang']);
  try {
    await until(() => target.output.stdout && readFileSync(`/proc/${target.pid}/stat`, 'utf8').includes(') S '));
    const session = await startRecording({ pid: target.pid, events: ['cpu-clock'], offCpu: true, output });
    await new Promise((resolve) => setTimeout(resolve, 400));
    await session.stop();
  } finally {
    target.kill();
  }
  const report = (await loadProfile(output)).report({ event: 'off-cpu', sort: 'symbol', symbols: ['hang'] });
  expect((report.entries[0].children / 100) * report.period).toBeGreaterThan(300e6);
});
