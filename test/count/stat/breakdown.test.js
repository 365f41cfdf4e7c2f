// Machines that we lack: their sysfs and counts are invented, and the sums worked out by hand.
const { CsvFormat } = require('../../../dist/cli/commands/stat/csv');
const { figuresFor, libraryLayouts } = require('../../../dist/count/stat/figures');
const { RowBuilder } = require('../../../dist/count/stat/row-builder');
const { Snapshot } = require('../../../dist/count/counters/snapshot');
const { planStat } = require('../../../dist/count/stat/plan');
const { imc, inventSysfs, MACHINES, withSysfs } = require('../../support/sysfs');

/** Two sockets, the second with two dies; CPUs n and n + 4 share a core; the nodes cut across the sockets. */
const CORES = [
  { socket: 0, die: 0, core: 0, node: 0 },
  { socket: 0, die: 0, core: 1, node: 1 },
  { socket: 1, die: 0, core: 0, node: 1 },
  { socket: 1, die: 1, core: 0, node: 2 },
];
const SERVER = inventSysfs({
  cpus: [...CORES, ...CORES],
  pmus: { cpu: MACHINES.server.pmus.cpu, uncore_imc_0: imc(20, '0,2'), uncore_imc_1: imc(21, '0,2') },
});
const HYBRID = inventSysfs(MACHINES.hybrid);

/** `countOf(spec, cpu)` gives a value, or [value, enabled, running]. One second passes. */
function measure(sysfs, options, countOf, layoutsOf) {
  return withSysfs(sysfs, () => {
    const plan = planStat({ cpus: 'all', ...options });
    const words = [];
    const specs = plan.groups.flatMap(({ members }) => members).sort((a, b) => a.origin - b.origin);
    const events = specs.map((spec) => {
      const cells = (spec.tool ? [-1] : (spec.cpus ?? plan.target.cpus)).map((cpu) => {
        const at = words.push(...[countOf(spec, cpu), 1000, 1000].flat().slice(0, 3)) - 3;
        return { pid: -1, cpu, valueAt: at, timesAt: at };
      });
      return { spec, attr: spec.attr, cells };
    });
    const now = new Snapshot(words.length);
    now.words.set(words.map(BigInt));
    return layoutsOf(plan).map((layout) =>
      new RowBuilder(layout).rows({ events, now, base: new Snapshot(words.length), elapsedNs: 1e9 }),
    );
  });
}

function lines(sysfs, options, countOf, layout = {}) {
  const [rows] = measure(sysfs, options, countOf, (plan) => [{ ...plan.layout, ...layout }]);
  const text = new CsvFormat({ separator: ';' }).totals(rows, { runsNs: [1] });
  return text
    .trimEnd()
    .split('\n')
    .map((line) =>
      line
        .replace(/;\d+;\d+\.\d\d(?=;[^;]*;[^;]*$)/, '')
        .replace(/;+/g, ' ')
        .trim(),
    );
}

const bit = (_, cpu) => 2 ** cpu;

test.each([
  ['socket', ['S0 4 51 cycles', 'S1 4 204 cycles']],
  ['die', ['S0-D0 4 51 cycles', 'S1-D0 2 68 cycles', 'S1-D1 2 136 cycles']],
  ['core', ['S0-D0-C0 2 17 cycles', 'S0-D0-C1 2 34 cycles', 'S1-D0-C0 2 68 cycles', 'S1-D1-C0 2 136 cycles']],
  ['node', ['N0 2 17 cycles', 'N1 4 102 cycles', 'N2 2 136 cycles']],
])('each %s adds up its own CPUs', (breakdown, expected) => {
  expect(lines(SERVER, { events: 'cycles', breakdown }, bit)).toEqual(expected);
});

describe('caches and clusters', () => {
  /** Four cores of one die: each has an L1, pairs share an L2 and a cluster, and all but the last share an L3. */
  const cache = (level, cpus) => ({ level, shared_cpu_list: cpus });
  const filesOf = (cpu) => ({
    'topology/cluster_id': cpu < 2 ? 16 : 8,
    cache: {
      index0: cache(1, cpu),
      index1: cache(2, cpu < 2 ? '0-1' : '2-3'),
      index2: cache(3, cpu < 3 ? '0-2' : '3'),
    },
  });
  const sysfs = inventSysfs({
    cpus: [{}, {}, {}, {}],
    files: Object.fromEntries([0, 1, 2, 3].map((cpu) => [`devices/system/cpu/cpu${cpu}`, filesOf(cpu)])),
  });
  const faults = (breakdown, machine = sysfs) => lines(machine, { events: 'faults', breakdown }, bit);

  test.each([
    ['cache', ['S0-D0-L3-ID0 3 7 faults', 'S0-D0-L3-ID3 1 8 faults']],
    ['cache-l2', ['S0-D0-L2-ID0 2 3 faults', 'S0-D0-L2-ID2 2 12 faults']],
    ['cluster', ['S0-D0-CLS8 2 12 faults', 'S0-D0-CLS16 2 3 faults']],
  ])('each %s adds up its own CPUs', (breakdown, expected) => {
    expect(faults(breakdown)).toEqual(expected);
  });

  test('a level that is absent is an error, and a die without clusters is one', () => {
    expect(() => faults('cache-l4')).toThrow('cannot tell which cache-l4 CPU 0 belongs to');
    expect(faults('cluster', inventSysfs())).toEqual(['S0-D0-CLS0 2 3 faults']);
  });
});

test('only the chosen CPUs count, each scaled by its own times unless scaling is off', () => {
  const options = { events: 'cycles', breakdown: 'socket', cpus: '1,3,7' };
  const countOf = (_, cpu) => (cpu === 3 ? [10, 1000, 250] : 1);
  expect(lines(SERVER, options, countOf)).toEqual(['S0 1 1 cycles', 'S1 2 41 cycles']);
  expect(lines(SERVER, { ...options, scale: false }, countOf)).toEqual(['S0 1 1 cycles', 'S1 2 11 cycles']);
});

test("a ratio or metric takes its own part's counts", () => {
  const countOf = ({ key }, cpu) => (key === 'cycles' ? 10 : 10 * (cpu + 1));
  const [totals, detail] = measure(SERVER, { metrics: 'CPI', breakdown: 'socket' }, countOf, libraryLayouts);
  const { metrics, breakdown } = figuresFor([totals, detail]);
  expect(metrics).toEqual({ instructionsPerCycle: 4.5, CPI: 1 / 4.5 });
  expect(breakdown).toMatchObject([
    { socket: 0, counts: { instructions: { value: 140 } }, metrics: { instructionsPerCycle: 3.5, CPI: 1 / 3.5 } },
    { socket: 1, counts: { instructions: { value: 220 } }, metrics: { instructionsPerCycle: 5.5, CPI: 1 / 5.5 } },
  ]);
});

test('uncore boxes add up for each socket, or stay apart', () => {
  const options = { events: 'cas_count_read', breakdown: 'socket' };
  const countOf = ({ pmu }, cpu) => 16384 * (cpu + (pmu.endsWith('0') ? 1 : 10));
  expect(lines(SERVER, options, countOf)).toEqual(['S0 1 11.00 MiB cas_count_read', 'S1 1 15.00 MiB cas_count_read']);
  expect(lines(SERVER, options, countOf, { eachPmu: true }).slice(2)).toEqual([
    'S1 1 3.00 MiB cas_count_read [uncore_imc_0]',
    'S1 1 12.00 MiB cas_count_read [uncore_imc_1]',
  ]);
});

test('percore sums a core, once or for each of its CPUs', () => {
  const options = { events: 'cpu/event=1,percore,name=x/,cycles', breakdown: 'cpu', cpus: '0,1,4' };
  const plain = ['CPU0 1 cycles', 'CPU1 2 cycles', 'CPU4 16 cycles'];
  expect(lines(SERVER, options, bit)).toEqual(['S0-D0-C0 17 x', 'S0-D0-C1 2 x', ...plain]);
  expect(lines(SERVER, { ...options, percoreOnEachCpu: true }, bit)).toEqual([
    'CPU0 17 x',
    'CPU1 2 x',
    'CPU4 17 x',
    ...plain,
  ]);
});

describe('on a hybrid machine', () => {
  const countOf = ({ key }, cpu) => (key === 'cycles' ? [100, 50][cpu] : [300, 25][cpu]);

  test('each kind of core has its rows and metrics, where it exists', () => {
    expect(lines(HYBRID, { metrics: 'CPI', breakdown: 'core' }, countOf)).toEqual([
      'S0-D0-C0 1 300 cpu_core/instructions/ 3.00 insn per cycle',
      'S0-D0-C0 1 0.33 CPI',
      'S0-D0-C0 1 100 cpu_core/cycles/',
      'S0-D0-C1 1 25 cpu_atom/instructions/ 0.50 insn per cycle',
      'S0-D0-C1 1 2.00 CPI',
      'S0-D0-C1 1 50 cpu_atom/cycles/',
    ]);
  });

  test('they can be merged, or one chosen', () => {
    expect(lines(HYBRID, { events: 'cycles' }, countOf, { mergeHybrid: true })).toEqual(['150 cycles']);
    expect(lines(HYBRID, { events: 'cycles', cpuType: 'atom' }, countOf)).toEqual(['50 cpu_atom/cycles/']);
  });

  test('one group becomes one for each kind', () => {
    const { groups } = withSysfs(HYBRID, () => planStat({ cpus: 'all', events: 'cycles,instructions', group: true }));
    expect(groups.map(({ members }) => members.map(({ name }) => name).join())).toEqual([
      'cpu_core/cycles/,cpu_core/instructions/',
      'cpu_atom/cycles/,cpu_atom/instructions/',
    ]);
  });
});

test.each([
  ['user', { excludeKernel: true, excludeUser: false }],
  ['kernel', { excludeKernel: false, excludeUser: true }],
])('privilege %s overrides the modifiers', (privilege, attr) => {
  const { groups } = planStat({ cpus: 'all', events: 'cs:u,cs:k', privilege });
  expect(groups.map(({ members }) => members[0].attr)).toMatchObject([attr, attr]);
});

test.each([
  [{ breakdown: 'rack' }, /breakdown must be one of/],
  [{ breakdown: 'thread', events: 'cas_count_read' }, /no count for each thread/],
  [{ cgroups: ['/'], events: 'cas_count_read' }, /cannot be limited to a cgroup/],
  [{ cgroups: [1] }, /cgroups must be an array/],
  [{ privilege: 'root' }, /privilege must be/],
  [{ delayMs: -1 }, /delayMs must be/],
  [{ metrics: [1] }, /metrics must be/],
])('%j is refused', (options, message) => {
  expect(() => withSysfs(SERVER, () => planStat({ cpus: 'all', ...options }))).toThrow(message);
});

test('the shares of transactions and SMIs are of the cycles', () => {
  const counts = { cycles: 800, 'cycles-t': 200, 'cycles-ct': 120, aperf: 1000, smi: 3 };
  const pmu = (...names) => ({
    type: 4,
    format: { event: 'config:0-7' },
    events: Object.fromEntries(names.map((name) => [name, 'event=1'])),
  });
  const sysfs = inventSysfs({ cpus: [{}], pmus: { cpu: pmu('cycles-t', 'cycles-ct'), msr: pmu('aperf', 'smi') } });
  const events = 'cycles,cpu/cycles-t/,cpu/cycles-ct/,msr/aperf/,msr/smi/';
  const { metrics } = figuresFor(
    measure(sysfs, { events }, ({ key }) => counts[key.split('/')[1] ?? key], libraryLayouts),
  );
  expect(metrics).toEqual({
    transactionalCyclesPercent: 25,
    abortedCyclesPercent: 10,
    smiCyclesPercent: 20,
    smiCount: 3,
  });
});
