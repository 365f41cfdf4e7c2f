const { play } = require('./support');

test('task-clock leaves out a sleep, adds up to what the kernel says, and mostly needs no system call', () => {
  const outcome = play(async ({ createMeter }, { spin }) => {
    const { readFileSync } = require('node:fs');
    const { openCounters } = require(process.cwd());
    const reads = () => Number(/syscr: (\d+)/.exec(readFileSync('/proc/thread-self/io', 'utf8'))[1]);
    const meter = createMeter({ events: 'task-clock' });
    const kernel = openCounters({ events: 'task-clock', scope: 'thread' });
    const ms = ({ 'task-clock': { value } }) => value;
    const totals = ({ attributed, unattributed } = meter.totals()) => ms(attributed) + ms(unattributed);
    const [ours, theirs, readsBefore] = [totals(), ms(kernel.read().counts), reads()];
    for (let run = 0; run < 1000; run++) await meter.run(() => spin(100));
    const readsOf2000 = reads() - readsBefore;
    const sleeps = [];
    const cell = new Int32Array(new SharedArrayBuffer(4));
    while (sleeps.length < 21) sleeps.push(ms((await meter.run(() => Atomics.wait(cell, 0, 0, 3))).counts));
    const share = (totals() - ours) / (ms(kernel.read().counts) - theirs);
    meter.close();
    const isMapped = readFileSync('/proc/self/maps', 'utf8').includes('perf_event');
    return { readsOf2000, sleepMs: sleeps.sort((a, b) => a - b)[10], share, isMapped };
  });
  expect(outcome.readsOf2000).toBeLessThan(500);
  expect(outcome.sleepMs).toBeLessThan(1.5);
  expect(outcome).toMatchObject({ share: expect.closeTo(1, 0.5), isMapped: false });
});
