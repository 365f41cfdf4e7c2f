const { Turns } = require('../../dist/stalls/turns');
const { randomFrom } = require('../profile/invent');

/** A loop as libuv accounts for it. Each turn is `[waitMs, workMs]`, and the work is on the CPU unless it is `blocked`. */
function lookAt(turns, timeMs) {
  const look = { timeMs, turns: 0, waitedMs: 0, waitingSinceMs: undefined, clockMs: 0.5, onCpuMs: 0, queuedMs: 0 };
  let now = 0;
  for (const [waitMs, workMs, blocked] of [...turns, [Infinity]]) {
    look.turns++;
    if (timeMs < now + waitMs) return { ...look, waitingSinceMs: now };
    look.waitedMs += waitMs;
    look.clockMs = Math.floor((now += waitMs)) + 0.5;
    if (!blocked) look.onCpuMs += Math.min(workMs, timeMs - now);
    if (timeMs < (now += workMs)) return look;
  }
}

function watch(turns, pauseMs) {
  const endMs = turns.reduce((sum, [waitMs, workMs]) => sum + waitMs + workMs, 0);
  const watched = new Turns(lookAt(turns, 0), 0);
  const stretches = [];
  for (let timeMs = 0; timeMs <= endMs;) stretches.push(watched.see(lookAt(turns, (timeMs += pauseMs()))));
  return { stalls: stretches.filter((one) => one?.endMs - one?.startMs >= 95), ...watched };
}

const repeated = (count, turn) => Array(count).fill(turn);

test('a stall among other turns is measured to within a look, with its time on the CPU', () => {
  const random = randomFrom(1);
  for (let round = 0; round < 50; round++) {
    const around = () => repeated(1 + random(40), [random(3), 0.1 + random(40) / 10]);
    const [before, lengthMs, blocked] = [around(), 100 + random(200), random(2) === 1];
    const { stalls } = watch([...before, [0, lengthMs, blocked], ...around()], () => 1 + random(30) / 10);
    const startMs = before.reduce((sum, [waitMs, workMs]) => sum + waitMs + workMs, 0);
    expect(stalls).toHaveLength(1);
    expect(Math.abs(stalls[0].startMs - startMs)).toBeLessThan(1);
    expect(Math.abs(stalls[0].endMs - startMs - lengthMs)).toBeLessThan(4);
    expect(Math.abs(stalls[0].onCpuMs - (blocked ? 0 : lengthMs))).toBeLessThan(5);
  }
});

test('neither waiting nor short turns are a stall, however late the looks', () => {
  const random = randomFrom(2);
  for (const turn of [
    [500, 1],
    [0, 0.5],
    [0, 20],
    [0, 45],
  ])
    for (const mostMs of [10, 100, 1000])
      expect(watch(repeated(30, turn), () => 1 + random(mostMs)).stalls).toEqual([]);
});

test('a stall between two looks is found, and one that may hide among other turns is owned up to', () => {
  expect(watch([[100, 300]], () => 1000).stalls).toMatchObject([{ startMs: 100, endMs: 400, onCpuMs: 300 }]);
  expect(watch([[100, 300], ...repeated(9, [1, 1])], () => 1000)).toMatchObject({ stalls: [], unseenMs: 309 });
});

test('the totals are those of libuv', () => {
  expect(watch(repeated(10, [30, 10]), () => 7).totals).toEqual({ watchedMs: 406, idleMs: 306, turns: 10 });
});

test('a stretch that began before the watch says how long before', () => {
  const { open } = new Turns(lookAt([[10, 5000, true]], 3000), 2999);
  expect(open).toMatchObject({ startMs: 2999, earlierMs: 2988.5, endedBy: 'watch' });
});
