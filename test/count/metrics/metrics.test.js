const { execFileSync } = require('node:child_process');
const { readFileSync, truncateSync } = require('node:fs');
const { join } = require('node:path');
const { stat } = require('../../..');
const { compileMetric } = require('../../../dist/count/metrics/compile');
const { literalReader } = require('../../../dist/count/metrics/literals');
const { planStat } = require('../../../dist/count/stat/plan');
const { needs } = require('../../support/needs');
const { cli, perf } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { inventSysfs, MACHINES, withSysfs } = require('../../support/sysfs');
const { csvRows, fixture, WRITE } = require('../support');

const table = (...entries) => scratch({ 'table.json': JSON.stringify(entries) });
const metric = (MetricName, MetricExpr, more) => ({ MetricName, MetricExpr, ...more });

describe('expressions', () => {
  const COUNTS = { a: 6, b: 4, zero: 0, 'cpu/x-y,cmask=1/k': 9, '4k.walks': 2, 'A.B:u': 5 };
  function compile(expression, metrics = {}) {
    const environment = {
      metric: (name) => (Object.hasOwn(metrics, name) ? { name, expression: metrics[name] } : undefined),
      literal: (name) => Number(name === '#smt_on'),
      sourceCount: (event) => (event === 'a' ? 3 : 0),
    };
    const { events, evaluate } = compileMetric({ name: 'top', expression }, environment);
    return { events, value: evaluate(events.map((event) => (Object.hasOwn(COUNTS, event) ? COUNTS[event] : NaN))) };
  }

  test.each([
    ['1 + 2 * 3 - 4 / 8', 6.5],
    ['a - b - 1', 1],
    ['a / b / 3', 0.5],
    ['-a * -(b + 1)', 30],
    ['1e3 + 2.5e-1 + .5 + 1.', 1001.75],
    ['7.9 % b', 3],
    ['1 | 6 ^ 3 & 2', 5],
    ['4294967296 | 1', 4294967297],
    ['1 + a > b', 1],
    ['a < b | b < a', 1],
    ['min(a, b) * max(a, b)', 24],
    ['d_ratio(a, zero) + d_ratio(a, b)', 1.5],
    ['1 if a < b else 2 if zero else 3', 3],
    ['10 * (a if #SMT_on else b)', 60],
    ['a / source_count(a) + has_event(a) + has_event(nothing)', 3],
    ['cpu@x\\-y\\,cmask\\=1@k-4k.walks*A.B:u', -1],
    ['a / zero', NaN],
    ['a % zero', NaN],
    ['max(uncounted, 1)', NaN],
    ['uncounted > 1', NaN],
    ['d_ratio(uncounted, zero)', NaN],
    ['1 if uncounted else 2', NaN],
    ['a if b else uncounted', 6],
    ['constructor + __proto__', NaN],
  ])('%s is %d', (expression, value) => {
    expect(compile(expression).value).toBe(value);
  });

  test('a branch that this machine never takes costs no event', () => {
    expect(compile('a if #smt_on > 0 else b').events).toEqual(['a']);
    expect(compile('a if zero else b').events).toEqual(['zero', 'a', 'b']);
  });

  test('a metric that is used 2^60 times is worked out once', () => {
    const metrics = Object.fromEntries(
      Array.from({ length: 60 }, (_, n) => [`m${n}`, n === 59 ? 'b' : `m${n + 1} + m${n + 1}`]),
    );
    expect(compile('m0', metrics).value).toBe(2 ** 61);
    expect(compile(Array(30000).fill('b').join('+')).value).toBe(120000);
  });

  test.each([
    ['a +', /ends, where a number/],
    ['a b', /'b' at character 3, where an operator/],
    ['process.exit(1)', /'\(' at character 13/],
    ['a if b', /where else should be/],
    ['min(a)', /where , should be/],
    ['a; b', /';'/],
    ['loop', /circle: top -> loop -> back -> loop/],
    ['('.repeat(101), /nests more than 100/],
    ['-'.repeat(101), /nests more than 100/],
    ['1'.repeat(65537), /longer than 65536/],
  ])('%#: bad text is refused', (expression, message) => {
    expect(() => compile(expression, { loop: 'back', back: 'loop' })).toThrow(message);
  });
});

test('literals describe the machine', () => {
  const cpus = [0, 0, 1, 1].map((socket) => ({ socket, core: 0 }));
  withSysfs(inventSysfs({ cpus }), () => {
    const names = ['#smt_on', '#num_cpus', '#num_cores', '#num_dies', '#num_packages'];
    expect(names.map(literalReader(undefined))).toEqual([1, 4, 2, 2, 2]);
    expect([undefined, [0, 1], [1, 2]].map((counted) => literalReader(counted)('#core_wide'))).toEqual([0, 1, 0]);
    expect(() => literalReader(undefined)('#nothing')).toThrow(/not a literal/);
  });
});

describe('the events of metrics', () => {
  const metricTables = table(
    metric('small', 'cs / faults', { MetricGroup: 'Both;Other' }),
    metric('large', 'cs + faults + migrations', { MetricGroup: 'Both' }),
    metric('apart', 'cs / faults', { MetricConstraint: 'NO_GROUP_EVENTS' }),
  );
  const groupsOf = (options, sysfs) =>
    withSysfs(sysfs, () => planStat({ command: ['true'], metricTables, ...options })).groups.map(
      ({ members, weak }) => members.map(({ name }) => name).join() + (weak ? ':W' : ''),
    );

  test.each([
    [{ metrics: 'both' }, ['cs,faults,migrations:W']],
    [{ metrics: 'both', mergeMetrics: false }, ['cs,faults,migrations:W', 'cs,faults:W']],
    [{ metrics: 'both', groupMetrics: false }, ['cs', 'faults', 'migrations']],
    [{ metrics: ['small', 'Other'], events: 'task-clock' }, ['task-clock', 'cs,faults:W']],
    [{ metrics: 'apart' }, ['cs', 'faults']],
    [{ metrics: 'ipc' }, ['instructions,cycles:W']],
  ])('%j', (options, expected) => {
    expect(groupsOf(options, inventSysfs())).toEqual(expected);
  });

  test('the command line reaches both choices', () => {
    const events = (option) => {
      const { status, signal, stderr } = cli([
        'stat',
        '-x,',
        '--metric-tables',
        metricTables,
        '-M',
        'Both',
        option,
        'true',
      ]);
      expect({ status, signal, stderr }).toEqual({ status: 0, signal: null, stderr: expect.stringMatching(/,cs[,:]/) });
      return stderr.match(/,cs[,:]/g).length;
    };
    expect([events('--metric-no-merge'), events('--metric-no-group')]).toEqual([2, 1]);
  });

  test('every built-in metric has events that parse', () => {
    expect(groupsOf({ metrics: 'all', metricTables: undefined }).length).toBeGreaterThan(10);
  });

  test("a table's events are encoded by the PMU's formats", () => {
    const tables = table(
      {
        EventName: 'UOPS.STALLED',
        EventCode: '0x0E,0x0F',
        UMask: '0x01',
        CounterMask: '2',
        Invert: '1',
        EdgeDetect: '0',
      },
      { EventName: 'LOADS.SLOW', EventCode: '0xcd', UMask: '0x1', MSRIndex: '0x3F6', MSRValue: '0x80' },
      { EventName: 'UNC_M.READS', EventCode: '0x4', UMask: '0x3', Unit: 'iMC' },
      metric('m', 'UOPS.STALLED:k + cpu@LOADS.SLOW\\,edge@ + UNC_M.READS / source_count(UNC_M.READS)'),
    );
    const { groups } = withSysfs(inventSysfs(MACHINES.server), () =>
      planStat({ cpus: 'all', metrics: 'm', metricTables: tables }),
    );
    expect(groups.flatMap(({ members }) => members.map(({ attr }) => attr))).toMatchObject([
      { type: 4, config: 0x280010en, excludeUser: true },
      { type: 4, config: 0x401cdn, config1: 0x80n },
      { type: 20, config: 0x304n },
      { type: 21, config: 0x304n },
    ]);
  });

  test("each kind of core has its own version of a metric, and Arm's standard events are found above", () => {
    const hybrid = table(
      metric('m', 'cycles', { Unit: 'cpu_core' }),
      metric('m', 'instructions', { Unit: 'cpu_atom' }),
    );
    expect(groupsOf({ metrics: 'm', metricTables: hybrid }, inventSysfs(MACHINES.hybrid))).toEqual([
      'cpu_core/cycles/',
      'cpu_atom/instructions/',
    ]);
    const arm = scratch({
      'common.json': '[{"EventName":"L1D_CACHE","EventCode":"0x04"}]',
      'arm/a76/cache.json': '[{"ArchStdEvent":"L1D_CACHE"}]',
    });
    const plan = withSysfs(inventSysfs(MACHINES.server), () =>
      planStat({ cpus: 'all', events: 'l1d_cache', metricTables: join(arm, 'arm/a76') }),
    );
    expect(plan.groups[0].members[0].attr.config).toBe(4n);
  });
});

test.each([
  [{ 'a.json': '[{' }, /a.json is not JSON/],
  [{ 'a.json': '{}' }, /does not hold an array/],
  [{ 'a.json': '[null]' }, /entry 1 that is not an object/],
  [{ 'a.json': '[{"MetricName":"m"}]' }, /gives m no MetricExpr/],
  [{ 'a.json': '[{"MetricName":"m","MetricExpr":"1","ScaleUnit":"%"}]' }, /ScaleUnit '%'/],
  [{ 'a.json': '[{"MetricName":"m","MetricExpr":"cylces"}]' }, /the metric m: unknown event/],
  [{ 'a.json': '[{"MetricName":"other","MetricExpr":"1"}]' }, /no metric or group of metrics 'm'/],
  [{ 'notes.txt': '' }, /has no tables/],
])('the tables %j are refused', async (files, message) => {
  await expect(stat({ command: ['true'], metrics: 'm', metricTables: scratch(files) })).rejects.toThrow(message);
});

test('neither a FIFO nor a huge file is read', async () => {
  const [withFifo, withHuge] = [scratch(), scratch({ 'a.json': '' })];
  execFileSync('mkfifo', [join(withFifo, 'a.json')]);
  truncateSync(join(withHuge, 'a.json'), 2 ** 30);
  await expect(stat({ command: ['true'], metricTables: withFifo })).rejects.toThrow(/not a file/);
  await expect(stat({ command: ['true'], metricTables: withHuge })).rejects.toThrow(/past 64 MiB/);
});

needs('tracefs').describe('metrics of exact counts', () => {
  const metricTables = table(
    metric('Twice', `2 * ${WRITE}`, { MetricGroup: 'W', BriefDescription: 'Two for each' }),
    metric('Share', `${WRITE} / (Twice + 75)`, { MetricGroup: 'W', ScaleUnit: '100%' }),
    metric('None', `${WRITE} / 0`, { MetricGroup: 'W' }),
  );
  const output = (...args) =>
    cli(['stat', '--metric-tables', metricTables, '-M', 'W', ...args, fixture('writes.c'), '25']).stderr;

  test('in the library, where the clock is in nanoseconds and elapsed time in seconds', async () => {
    const { metrics } = await stat({
      command: [fixture('writes.c'), '25'],
      metrics: 'W,CPUs_Utilized',
      metricTables,
      repeat: 2,
    });
    expect(metrics).toMatchObject({ Twice: 50, Share: 20 });
    expect(metrics).not.toHaveProperty('None');
    expect(metrics.CPUs_Utilized).toBeCloseTo(metrics.cpusUtilized, 9);
  });

  test('beside their counts', () => {
    expect(output()).toMatch(/ 25 +syscalls:sys_enter_write +# {4}50\.00 Twice +\n {50}# {5}20\.0 % {2}Share +\n/);
    expect(output('-x,')).toMatch(/,100\.00,50\.00,Twice\n,,,,,20\.0,% {2}Share\n$/);
  });

  test('alone', () => {
    expect(output('--metric-only').split('\n').slice(3, 5)).toEqual([
      '               Twice             %  Share                 None ',
      '               50.00                 20.0                      ',
    ]);
    expect(output('--metric-only', '-x;')).toBe('Twice;%  Share;None;\n50.00;20.0;;\n');
    expect(output('--metric-only', '-x;', '-I', '100000')).toMatch(/^time;Twice;.*\n +[\d.]+;50.00;20.0;;\n$/);
    expect(JSON.parse(output('--metric-only', '-j', '-I', '100000'))).toEqual({
      interval: expect.any(Number),
      Twice: '50.00',
      '%  Share': '20.0',
      None: null,
    });
  });

  test('in `list`', () => {
    const list = (...args) => cli(['list', '--metric-tables', metricTables, ...args]).stdout;
    expect(list('metric', '--details')).toContain(`  Twice\n       [Two for each]\n       [2 * ${WRITE}]\n`);
    expect(list('metricgroup', '--raw-dump')).toBe('Branches Cache OS Pipeline Summary TLB W\n');
    expect(JSON.parse(list('metric', '--json'))).toContainEqual(
      expect.objectContaining({ MetricName: 'Share', ScaleUnit: '100%' }),
    );
  });
});

// Each invented event counts the same page faults, times a scale of its own, so their ratios are exact.
needs('root').describe('on invented processors', () => {
  const pmu = (scales) => ({
    type: 1,
    format: { event: 'config:0-7' },
    events: Object.fromEntries(
      Object.entries(scales).flatMap(([name, scale]) => [
        [name, 'event=2'],
        [`${name}.scale`, scale],
      ]),
    ),
  });
  const LEVEL_1 = {
    slots: 100,
    'topdown-retiring': 40,
    'topdown-bad-spec': 10,
    'topdown-fe-bound': 20,
    'topdown-be-bound': 30,
  };
  const LEVEL_2 = {
    'topdown-heavy-ops': 15,
    'topdown-br-mispredict': 8,
    'topdown-fetch-lat': 13,
    'topdown-mem-bound': 21,
  };
  const OLDER = {
    'topdown-total-slots': 200,
    'topdown-slots-retired': 80,
    'topdown-recovery-bubbles': 6,
    'topdown-fetch-bubbles': 50,
    'topdown-slots-issued': 94,
  };
  const machine = (cpu, more) => ({ env: { SYSFS_PATH: inventSysfs({ pmus: { cpu: pmu(cpu) }, ...more }) } });
  const output = (args, options) => cli(['stat', '-x,', ...args, 'true'], options).stderr;

  test('--topdown goes as deep as it can, or as --td-level says', () => {
    const level1 = 'Retiring,Bad Speculation,Frontend Bound,Backend Bound,';
    const level2 =
      'Heavy Operations,Light Operations,Branch Mispredict,Machine Clears,Fetch Latency,Fetch Bandwidth,Memory Bound,Core Bound,';
    const deep = machine({ ...LEVEL_1, ...LEVEL_2 });
    expect(output(['--topdown'], deep)).toBe(
      `${level1}${level2}\n40.0,10.0,20.0,30.0,15.0,25.0,8.0,2.0,13.0,7.0,21.0,9.0,\n`,
    );
    expect(output(['--topdown', '--td-level', '1'], deep)).toBe(`${level1}\n40.0,10.0,20.0,30.0,\n`);
    expect(output(['--topdown', '--td-level', '2'], machine(LEVEL_1))).toContain('to level 1, not 2');
    expect(output([], machine(LEVEL_1))).toMatch(/task-clock[^]*topdown-be-bound,.*,30.0,Backend Bound/);
  });

  needs('perf').test('perf makes the same of them', () => {
    const shares = ({ stderr }) =>
      csvRows(stderr)
        .filter((fields) => /^topdown/.test(fields[2]))
        .map((fields) => [fields[2], ...fields.slice(5)]);
    const [args, options] = [['stat', '-x,', '--topdown', '--no-metric-only', 'true'], machine(LEVEL_1)];
    const ours = shares(cli(args, options));
    expect(ours).toHaveLength(4);
    expect(ours).toEqual(shares(perf(args, options)));
  });

  test('older processors give it for each core', () => {
    const older = machine(OLDER, { cpus: [{}] });
    expect(cli(['stat', '-x,', '--topdown', '-a', 'taskset', '-c', '0', 'true'], older).stderr).toBe(
      'core,cpus,retiring,bad speculation,frontend bound,backend bound,\nS0-D0-C0,1,40.0,10.0,25.0,25.0,\n',
    );
    expect(output(['--topdown'], older)).toContain('only for whole cores');
  });

  test('-T gives the cycles of a transaction', () => {
    const text = output(['-T'], machine({ 'cycles-t': 600, 'tx-start': 4, 'el-start': 2, 'cycles-ct': 500 }));
    expect(text).toMatch(/task-clock[^]*,150,cycles \/ transaction\n.*,300,cycles \/ elision\n/);
  });

  test('--smi-cost sets freeze_on_smi for the run, and puts it back however that ends', () => {
    const SYSFS_PATH = inventSysfs({ pmus: { msr: pmu({ aperf: 1, smi: 1 }), cpu: { type: 4, freeze_on_smi: 0 } } });
    const setting = join(SYSFS_PATH, 'devices/cpu/freeze_on_smi');
    const during = (...command) => {
      const result = cli(['stat', '--smi-cost', '-x,', ...command], { env: { SYSFS_PATH } });
      expect(readFileSync(setting, 'utf8')).toBe('0\n');
      return result;
    };
    expect(during('cat', setting)).toMatchObject({
      stdout: '1\n',
      stderr: expect.stringContaining('SMI cycles%,SMI#,'),
    });
    expect(during('sh', '-c', 'kill -TERM $PPID; exec sleep 100').signal).toBe('SIGTERM');
    expect(during('no-such-program').status).toBe(127);
  });
});
