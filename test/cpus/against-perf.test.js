// perf-node and perf on the same model of each machine: what they open, what they fall back to, and what they print.
const { needs } = require('../support/needs');
const { cliOn, HAS_MODEL, HAS_TABLES, rowsOf, runOn } = require('./model');

const X86 = { x64: process.arch === 'x64' };
/** perf 6.1 for x86 does not know that Apple has two kinds of core. rules.test.js has that machine. */
const MACHINES = ['skylake', 'linux-5.4', 'sapphire-rapids', 'server', 'alder-lake', 'zen4', 'neoverse-v2'];
/** On Alder Lake, both tools then count on the performance core. */
const COMMAND = ['taskset', '-c', '0', 'sh', '-c', ':'];
/** perf says which event a record is of with ID where we use IDENTIFIER. */
const IDS = (1 << 6) | (1 << 16);

const describeCall = ({ type, config, config1, excludes, precise, period, freq, sampleType, branches }) =>
  `${type}:${config}:${config1} -${excludes} p${precise}` +
  (period ? ` ${period}${freq ? 'Hz' : ''} ${(sampleType & ~IDS).toString(16)} ${branches.toString(16)}` : '');

/** perf takes PMUs and a metric's events in the order of a folder or a hash table. Only slots must lead. */
const opened = ({ groups }) =>
  groups
    .map((group) => `${group[0].config === '400' ? 'slots leads ' : ''}${group.map(describeCall).sort().join(', ')}`)
    .sort();

const refused = ({ calls }) =>
  [...new Set(calls.flatMap(({ errno, type, config }) => (errno ? `${type}:${config}` : [])))].sort();

function both(machine, args) {
  const [ours, theirs] = [cliOn(machine, args), runOn(machine, ['perf', ...args])];
  expect([ours.status, theirs.status, ours.stderr]).toEqual([0, 0, ours.stderr]);
  expect(opened(ours).length).toBeGreaterThan(0);
  expect(opened(ours)).toEqual(opened(theirs));
  return [ours, theirs];
}

/** Each event, and whether the machine has it. */
const eventsOf = (result) =>
  rowsOf(result)
    .flatMap(([count, , name]) => (name ? `${name}${count === '<not supported>' ? ' is missing' : ''}` : []))
    .sort();

/** The model's counts are all equal, so these ratios are exact. */
const metricsOf = ({ stderr }) =>
  [...stderr.matchAll(/;([\d.]+);(insn per cycle|of all [\w -]+|% {2}\w+|[A-Z][a-z]+(?: [A-Z][a-z]+)?)(?=;|$)/gm)]
    .map(([, value, label]) => `${value} ${label}`)
    .sort();

needs(...HAS_MODEL, 'perf', X86).describe('on a model of', () => {
  test.each(MACHINES)('%s, stat -d, which starts with the default events', (machine) => {
    const [ours, theirs] = both(machine, ['stat', '-x;', '-d', ...COMMAND]);
    expect(eventsOf(ours)).toEqual(eventsOf(theirs));
    expect(refused(theirs)).toEqual(expect.arrayContaining(refused(ours)));
    // perf 6.1 works out no ratios on a hybrid machine.
    if (machine !== 'alder-lake') expect(metricsOf(ours)).toEqual(metricsOf(theirs));
    expect(metricsOf(ours)).toContain('1.00 insn per cycle');
  });

  test.each(['sapphire-rapids', 'alder-lake'])('%s, stat', (machine) => {
    const [ours, theirs] = both(machine, ['stat', '-x;', ...COMMAND]);
    expect(eventsOf(ours)).toEqual(eventsOf(theirs));
  });

  test.each([
    ['skylake', ['-a']],
    ['sapphire-rapids', []],
    ['alder-lake', []],
  ])('%s, --topdown', (machine, target) => {
    const [ours, theirs] = both(machine, ['stat', '-x;', '--topdown', '--no-metric-only', ...target, ...COMMAND]);
    for (const { stderr } of [ours, theirs]) expect(stderr).toMatch(/;25\.0;retiring/i);
    if (machine === 'sapphire-rapids') expect(metricsOf(ours)).toEqual(metricsOf(theirs));
  });

  // Those whose formulas are the same in perf 6.1's tables and in ours.
  needs(HAS_TABLES).each([
    ['skylake', 'tma_frontend_bound,tma_retiring'],
    ['sapphire-rapids', 'tma_retiring'],
    ['zen4', 'branch_misprediction_ratio'],
  ])('%s, -M %s', (machine, metrics) => {
    const [ours, theirs] = both(machine, ['stat', '-x;', '-M', metrics, ...COMMAND]);
    expect(eventsOf(ours)).toEqual(eventsOf(theirs));
    expect(metricsOf(ours)).toEqual(metricsOf(theirs));
    expect(metricsOf(ours).join()).toContain(metrics.split(',')[0]);
  });

  test.each([
    ...MACHINES.map((machine) => [machine, '-g']),
    ['sapphire-rapids', '-e {slots,cycles,topdown-retiring}:S'],
    ['sapphire-rapids', '-W -d -e {mem-loads-aux,mem-loads}:PS'],
    ['sapphire-rapids', '--call-graph lbr'],
    ['linux-5.4', '--call-graph lbr'],
    ['linux-5.4', '-e cycles:u'],
    ['zen4', '-e cycles:pp'],
  ])('%s, record %s', (machine, options) => {
    both(machine, ['record', '-N', '-B', '--no-bpf-event', ...options.split(' '), ...COMMAND]);
  });

  needs(HAS_TABLES).test("sapphire-rapids, record of a vendor's event, with its period and its latencies", () => {
    const [ours] = both('sapphire-rapids', ['record', '-N', '-B', '-W', '-e', 'l2_rqsts.miss', ...COMMAND]);
    expect(opened(ours)).toEqual(['4:3f24:0 -G p0 200003 1000007 0']);
  });
});
