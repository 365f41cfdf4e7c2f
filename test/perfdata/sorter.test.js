const fc = require('fast-check');
const { Recording } = require('../../dist/perfdata/recording');
const { RoundSorter } = require('../../dist/perfdata/sorter');
const { builder, zeros } = require('./support/builder');
const { readAll, saved } = require('./support/read');

const push = (sorter, time, value = time) => sorter.push(Math.floor(time / 2 ** 32), time % 2 ** 32, value);

function released(sorter) {
  const values = [];
  while (sorter.ready()) values.push(sorter.pop());
  return values;
}

function round(sorter, ...times) {
  for (const time of times) push(sorter, time);
  sorter.endRound();
  return released(sorter);
}

test('a round releases what is no later than the round before it', () => {
  const sorter = new RoundSorter();
  expect(round(sorter, 1, 2, 4, 3)).toEqual([]);
  expect(round(sorter, 5, 7, 3, 6)).toEqual([1, 2, 3, 3, 4]);
  expect(round(sorter, 8, 5)).toEqual([5, 5, 6, 7]);
  sorter.finish();
  expect([released(sorter), sorter.late, sorter.size]).toEqual([[8], 0, 0]);
});

test('a value that breaks the promise of the rounds still comes out, and is counted', () => {
  const sorter = new RoundSorter();
  expect([round(sorter, 10), round(sorter, 20), round(sorter, 5)]).toEqual([[], [10], [5, 20]]);
  expect(sorter.late).toBe(1);
});

test('times that differ only in their last bit are told apart at 2^63', () => {
  const sorter = new RoundSorter();
  for (const lo of [1, 0]) sorter.push(2 ** 31, lo, lo);
  sorter.finish();
  expect(released(sorter)).toEqual([0, 1]);
});

test('buffers emptied in rounds come out as a stable sort would have them', () => {
  const steps = fc.array(fc.constantFrom(0, 0, 1, 7, 2 ** 31), { maxLength: 400, size: 'max' });
  const rounds = fc.array(fc.tuple(steps, fc.integer({ min: 1, max: 9 })), { maxLength: 8 });
  const property = fc.property(rounds, (plan) => {
    const sorter = new RoundSorter();
    const [times, output] = [[], []];
    let now = 1;
    let overdue = [];
    for (const [gaps, cpus] of plan) {
      const written = gaps.map((gap) => (now += gap));
      // The last few are written while the buffers are being emptied, and only some make this round.
      const racing = written.splice(-4);
      const taken = [...overdue, ...written, ...racing.filter((_, index) => index % 2)];
      overdue = racing.filter((_, index) => index % 2 === 0);
      for (let cpu = 0; cpu < cpus; cpu++) {
        for (const time of taken.filter((_, index) => index % cpus === cpu)) push(sorter, time, times.push(time) - 1);
      }
      sorter.endRound();
      output.push(...released(sorter));
    }
    sorter.finish();
    output.push(...released(sorter));
    expect(output).toEqual([...times.keys()].sort((a, b) => times[a] - times[b]));
  });
  fc.assert(property, { seed: 4, numRuns: 60 });
});

describe('in a recording', () => {
  const { file, sample, round: finished, record, u32, u64, attr } = builder();
  const timesOf = ({ records }) => records.map((each) => each.time ?? each.sampleId?.time ?? each.type);

  test('other records take their turn among the samples, and those without a time go first', async () => {
    const lost = (time) => record(13, 0, u64(1), u32(10, 11), u64(time));
    const bytes = file({ records: [sample(30), lost(20), sample(10), lost(0), finished()] });
    expect(timesOf(await readAll(bytes, {}))).toEqual([0n, 'FINISHED_ROUND', 10n, 20n, 30n]);
    expect(timesOf(await readAll(bytes, { order: 'file' }))).toEqual([30n, 20n, 10n, 0n, 'FINISHED_ROUND']);
  });

  test('samples stay in file order if the other records have no times', async () => {
    const bytes = file({ events: [{ attr: attr({ flags: [] }), ids: [1] }], records: [sample(2), sample(1)] });
    expect(timesOf(await readAll(bytes, {}))).toEqual([2n, 1n]);
  });

  test('without rounds memory is bounded, nothing is lost, and a late record is reported', async () => {
    const times = Array.from({ length: 400 }, (_, index) => (index ^ 7) + 10);
    const large = (time) => record(9, 2, u64(time), u32(10, 11), u64(time), zeros(50_000));
    const recording = await Recording.open(saved(file({ records: [...times, 1].map(large) })));
    const seen = [];
    const buffers = new Set();
    for await (const cursor of recording.scan({ queueBytes: 80 * 48 })) {
      while (cursor.next()) {
        const { timeLo, ipLo, bytes } = cursor.sample();
        seen.push(ipLo === timeLo && timeLo);
        buffers.add(bytes);
      }
    }
    await recording.close();
    expect(seen.filter((time) => time !== 1)).toEqual(times.toSorted((a, b) => a - b));
    expect(seen).toHaveLength(401);
    expect(buffers.size).toBeLessThanOrEqual(7);
    expect(recording.warnings).toMatchObject([{ code: 'ERR_PERF_DATA_ORDER' }]);
  });
});
