const { statIntervals } = require('../../..');
const { ROOT, run } = require('../../support/run');
const { evaluate } = require('../support');

test('short intervals are read while the event loop is blocked, each after its own tick', async () => {
  const times = [];
  for await (const { timeNs } of statIntervals({ pid: process.pid, events: 'task-clock', intervalMs: 5 })) {
    if (times.push(timeNs) === 1) run(['sleep', '1']);
    if (timeNs > times[0] + 1e9) break;
  }
  const ticks = times.map((timeNs) => Math.floor(timeNs / 5e6));
  expect(ticks.filter((tick) => tick > ticks[0] + 40).length).toBeGreaterThan(3);
  expect(new Set(ticks).size).toBe(ticks.length);
});

test('a worker that is terminated amid short intervals leaves no thread or descriptor', () => {
  const [before, after] = evaluate(`
    const { Worker } = require('node:worker_threads');
    const held = () => ['fd', 'task'].map((folder) => require('node:fs').readdirSync('/proc/self/' + folder).length);
    const source = \`(async () => {
      const intervals = require(${JSON.stringify(ROOT)}).statIntervals({ tid: process.pid, events: 'faults', intervalMs: 1 });
      for await (const _ of intervals) require('node:worker_threads').parentPort.postMessage(0);
    })()\`;
    const round = async () => {
      const worker = new Worker(source, { eval: true });
      await require('node:events').once(worker, 'message');
      await worker.terminate();
      return held();
    };
    const first = await round();
    for (let count = 0; count < 4; count++) await round();
    return [first, await round()];`);
  // A thread that has been joined may still be listed for a moment.
  expect(after[0]).toBe(before[0]);
  expect(after[1]).toBeLessThanOrEqual(before[1] + 2);
});
