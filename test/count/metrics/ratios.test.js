// No machine here has every hardware event, so these counts are invented, and their ratios worked out by hand.
const { CsvFormat } = require('../../../dist/cli/commands/stat/csv');
const { HumanFormat } = require('../../../dist/cli/commands/stat/human');
const { JsonFormat } = require('../../../dist/cli/commands/stat/json');
const { figuresFor } = require('../../../dist/count/stat/figures');
const { RowBuilder } = require('../../../dist/count/stat/row-builder');
const { Snapshot } = require('../../../dist/count/counters/snapshot');
const { parseEvents } = require('../../../dist/events/parse');
const { inventSysfs, withSysfs } = require('../../support/sysfs');

function rowsOf(values) {
  const specs = withSysfs(inventSysfs({}), () => parseEvents(Object.keys(values))).flatMap(({ members }) => members);
  const now = new Snapshot(3 * specs.length);
  now.words.set(Object.values(values).flatMap((value) => [value, 1000, 1000].map(BigInt)));
  const events = specs.map((spec, i) => ({
    spec,
    attr: spec.attr,
    cells: [{ cpu: -1, valueAt: 3 * i, timesAt: 3 * i }],
  }));
  return new RowBuilder({}).rows({ events, now, base: new Snapshot(now.words.length), elapsedNs: 4e9 });
}

const figuresOf = (rows) => figuresFor([rows]);

const COUNTS = {
  'task-clock': 2e9,
  cycles: 6e9,
  'stalled-cycles-frontend': 15e8,
  instructions: 12e9,
  branches: 2e9,
  'branch-misses': 5e7,
  'cache-references': 8000,
  'cache-misses': 1000,
  'L1-dcache-loads': 400,
  'L1-dcache-load-misses': 4,
};

test('the library names each ratio', () => {
  expect(figuresOf(rowsOf(COUNTS)).metrics).toEqual({
    cpusUtilized: 0.5,
    gigahertz: 3,
    frontendIdlePercent: 25,
    instructionsPerCycle: 2,
    stalledCyclesPerInstruction: 0.125,
    'branches/sec': 1e9,
    branchMissPercent: 2.5,
    'cache-references/sec': 4000,
    cacheMissPercent: 12.5,
    'L1-dcache-loads/sec': 200,
    l1dMissPercent: 1,
  });
});

test('counts of different privilege levels are never divided', () => {
  expect(figuresOf(rowsOf({ 'cycles:k': 10, 'instructions:u': 30 })).metrics).toEqual({});
  const both = rowsOf({ 'cycles:k': 10, 'instructions:u': 30, 'cycles:u': 20, 'instructions:k': 5 });
  expect(figuresOf(both).metrics).toEqual({ instructionsPerCycle: 1.5, 'instructionsPerCycle (instructions:k)': 0.5 });
});

test('a divisor of 0 gives no ratio', () => {
  expect(figuresOf(rowsOf({ cycles: 0, instructions: 5 })).metrics).toEqual({});
});

test("they are printed in perf's columns", () => {
  const same = (text) => text;
  const text = new HumanFormat({ numbers: { plain: same, grouped: same } }).interval(rowsOf(COUNTS), 0);
  expect(
    text
      .split('\n')
      .map((line) => line.slice(17).trimEnd())
      .slice(1, -1),
  ).toEqual([
    '           2000.00 msec task-clock                       #    0.500 CPUs utilized',
    '        6000000000      cycles                           #    3.000 GHz',
    '        1500000000      stalled-cycles-frontend          #   25.00% frontend cycles idle',
    '       12000000000      instructions                     #    2.00  insn per cycle',
    '                                                  #    0.13  stalled cycles per insn',
    '        2000000000      branches                         # 1000.000 M/sec',
    '          50000000      branch-misses                    #    2.50% of all branches',
    '              8000      cache-references                 #    4.000 K/sec',
    '              1000      cache-misses                     #   12.500 % of all cache refs',
    '               400      L1-dcache-loads                  #  200.000 /sec',
    '                 4      L1-dcache-load-misses            #    1.00% of all L1-dcache accesses',
  ]);
});

test('a second metric keeps CSV in its columns and JSON valid', () => {
  const lines = (format) =>
    format
      .totals(rowsOf(COUNTS), { runsNs: [1] })
      .trimEnd()
      .split('\n');
  expect(lines(new CsvFormat({ separator: ';' }))[4]).toBe(';;;;;0.13;stalled cycles per insn');
  expect(lines(new JsonFormat()).map(JSON.parse)[4]).toEqual({
    'metric-value': 0.125,
    'metric-unit': 'stalled cycles per insn',
  });
});
