const { CgroupTimes } = require('../../../dist/count/counters/cgroup-times');

/** One event whose kernel gives these pairs of times, a pair at each reading. */
function clock(needsNoPmu, ...readings) {
  const words = new BigUint64Array(3);
  const reader = { read: () => words.set(readings.shift().map(BigInt), 1) };
  const events = [{ spec: { cgroup: '/' }, needsNoPmu, cells: [{ timesAt: 0 }] }];
  const times = new CgroupTimes({ events, reader, now: { words } });
  times.around(() => {});
  return (elapsedNs) => {
    reader.read();
    times.correct(elapsedNs);
    return [Number(words[1]), Number(words[2])];
  };
}

test('the jump as an event is switched on is taken off', () => {
  expect(clock(false, [0, 0], [5000, 0], [5040, 40])(100)).toEqual([40, 40]);
});

test('later jumps stay within the elapsed time, and keep the share that the event ran', () => {
  const at = clock(false, [0, 0], [0, 0], [4000, 1000], [4060, 1060]);
  expect([at(100), at(200)]).toEqual([
    [100, 25],
    [160, 85],
  ]);
});

test('an event that needs no PMU never seems multiplexed', () => {
  expect(clock(true, [0, 0], [0, 0], [90, 40])(100)).toEqual([40, 40]);
});
