const { execFileSync } = require('node:child_process');
const { CounterSet } = require('../../../dist/count/counters/counter-set');
const { rowHeadings } = require('../../../dist/count/counters/rows');
const { Snapshot } = require('../../../dist/count/counters/snapshot');
const { Tally } = require('../../../dist/count/counters/tally');
const { parseEvents } = require('../../../dist/events/parse');
const { needs } = require('../../support/needs');
const { start, until } = require('../../support/run');
const { inventSysfs, MACHINES, withSysfs } = require('../../support/sysfs');

/** Events with the given [value, enabled, running] in each of their threads or CPUs. */
function invented(specs, ...cellsOfEach) {
  const numbers = cellsOfEach.flat();
  const now = new Snapshot(3 * numbers.length);
  now.words.set(numbers.flatMap((cell) => cell.slice(0, 3)).map(BigInt));
  const events = specs.map((spec, index) => {
    const cells = cellsOfEach[index].map((cell, thread) => {
      const at = 3 * numbers.indexOf(cell);
      return { pid: 100 + thread, cpu: -1, valueAt: at, timesAt: at, ...cell[3] };
    });
    return { spec, attr: spec.attr, fellBackToUser: false, cells };
  });
  return { events, now, base: new Snapshot(now.words.length) };
}

const specsOf = (text) => parseEvents([text]).flatMap(({ members }) => members);

function countOf(...cells) {
  const { events, now, base } = invented(specsOf('cs'), cells);
  return new Tally(events).count(now, base);
}

test('each thread is scaled by its own times', () => {
  expect(countOf([100, 1000, 500], [10, 1000, 1000])).toMatchObject({ value: 210, raw: 110n, runningNs: 1500 });
});

test('an event that never ran has no value', () => {
  expect(countOf([0, 1000, 0])).toMatchObject({ status: 'not-counted', value: null });
  expect(countOf([0, 0, 0]).reason).toContain('did not run');
});

test('a thread in which it never ran is estimated from the others', () => {
  expect(countOf([100, 1000, 1000], [0, 500, 0], [0, 0, 0]).value).toBe(150);
});

test('a difference of huge counts is exact', () => {
  const { events, now, base } = invented(specsOf('cs'), [[2n ** 62n + 5n, 2, 2]]);
  base.words.set([2n ** 62n - 2n, 1n, 1n]);
  expect(new Tally(events).count(now, base)).toMatchObject({ value: 7, raw: 7n });
});

describe('on a hybrid CPU', () => {
  const hybrid = (text) => withSysfs(inventSysfs(MACHINES.hybrid), () => specsOf(text));
  function table(text, cells, layout = {}) {
    const { events, now, base } = invented(hybrid(text), ...cells);
    return Object.fromEntries(rowHeadings(events, layout).map(({ name, tally }) => [name, tally.count(now, base)]));
  }

  test('time on the other kind of core is not multiplexing', () => {
    const cells = [[[300, 1000, 250]], [[700, 1000, 750]]];
    expect(table('cycles', cells)).toMatchObject({
      'cpu_core/cycles/': { value: 300 },
      'cpu_atom/cycles/': { value: 700 },
    });
    expect(table('cycles', cells, { mergeHybrid: true }).cycles).toMatchObject({
      value: 1000,
      enabledNs: 1000,
      runningNs: 1000,
    });
  });

  test('a thread that stays on efficiency cores is counted', () => {
    expect(table('instructions', [[[0, 1000, 0]], [[42, 1000, 1000]]], { mergeHybrid: true }).instructions.value).toBe(
      42,
    );
  });

  test('time on neither is', () => {
    expect(table('cycles', [[[100, 1000, 250]], [[50, 1000, 250]]], { mergeHybrid: true }).cycles.value).toBe(300);
  });

  test('one kind alone is not scaled, and says so', () => {
    const count = table('cpu_core/cycles/', [[[100, 1000, 250]]])['cpu_core/cycles/'];
    expect(count).toMatchObject({ value: 100, reason: expect.stringContaining('cpu_core cores only') });
  });

  test('whole CPUs are scaled as anywhere', () => {
    const cells = [[[100, 1000, 500, { pid: -1, cpu: 0 }]], [[10, 1000, 1000, { pid: -1, cpu: 1 }]]];
    expect(table('cycles', cells, { mergeHybrid: true }).cycles.value).toBe(210);
  });
});

needs('two CPUs').test("the kernel's own times scale a clock that sees one CPU of two", async () => {
  const spinner = start(['taskset', '-c', '0', 'sh', '-c', 'while :; do :; done']);
  const set = new CounterSet(parseEvents(['task-clock']), {
    placesFor: () => [{ pid: spinner.pid, cpu: 0 }],
    attrFor: () => ({}),
  });
  const count = () => (set.reader.read(), new Tally(set.events).count(set.now, new Snapshot(3)));
  try {
    set.enable();
    await until(() => count().runningNs > 30e6);
    execFileSync('taskset', ['-cp', '1', String(spinner.pid)]);
    await until(() => count().enabledNs > 2 * count().runningNs);
    const { value, raw, enabledNs } = count();
    expect(Number(raw) / enabledNs).toBeLessThan(0.51);
    expect((value * 1e6) / enabledNs).toBeCloseTo(1, 1);
  } finally {
    set.close();
    spinner.kill();
  }
});
