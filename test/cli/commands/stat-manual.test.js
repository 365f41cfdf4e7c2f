// Each option of perf's manual, through both tools.
const { existsSync, readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { STAT_OPTIONS } = require('../../../dist/cli/commands/stat/options');
const { csvRows, waitingWriter, WRITE } = require('../../count/support');
const { needs } = require('../../support/needs');
const { cli, perf } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { inventSysfs } = require('../../support/sysfs');
const { expectSameAsPerf, LACKING, machineShape, ownWriter, shape } = require('./stat-support');

const words = (line) => line.match(/'[^']*'|\S+/g).map((word) => word.replace(/^'|'$/g, ''));
const EVENTS = `-e cpu-clock,faults,${LACKING}`;
const ONCE = '-I 20 --interval-count 1';
const BREAKDOWNS = ['-A', '--per-core', '--per-die', '--per-socket', '--per-node'];

/** The boxes count a software event, so that both tools can open them. */
const box = { type: 1, cpumask: '0', format: { event: 'config:0-7' }, events: { reads: 'event=3' } };
const sysfs = inventSysfs({ pmus: { uncore_box_0: box, uncore_box_1: box }, cpus: [{ core: 0 }, { core: 0 }] });

const LAYOUTS = [
  ...BREAKDOWNS.flatMap((option) => [
    `-a ${option} ${EVENTS},duration_time true`,
    `-a ${option} ${ONCE} ${EVENTS}`,
    `-a ${option} -x; ${ONCE} --summary ${EVENTS}`,
    `-a ${option} -j ${EVENTS} true`,
  ]),
  `-C 1 -A --per-socket -x, -r 2 -e cs true`,
  `-a ${ONCE} --summary ${EVENTS}`,
  `-a ${ONCE} --summary --no-csv-summary -x, ${EVENTS}`,
  `-a -I 20 --interval-count 3 -j ${EVENTS}`,
  `-I 50 --interval-count 1 -x, -e duration_time sh -c 'sleep 0.4; echo finished; exit 4'`,
  `-a -e cpu-clock,cs -G /, true`,
  `-a -x, -e cpu-clock -G / -e cs true`,
  `-a -j --for-each-cgroup / -e cpu-clock true`,
  `-n true`,
  `-n -r 3 --table true`,
  `-g --no-scale --all-user ${EVENTS.replace(`,${LACKING}`, '')} true`,
  `--all-kernel --no-big-num -i -e faults true`,
  `-B -d --hybrid-merge -n true`,
  `-D 20 -x, -o out -e duration_time sleep 0.5`,
  `-D -1 -e faults true`,
  `-r 2 -S --pre 'echo pre' --post 'echo post' -x, -e faults echo run`,
  `--post 'echo post' -x, -e faults sh -c 'exit 5'`,
  `--quiet echo only this`,
  `--log-fd 1 -e faults true`,
  `-o out --append -e faults true`,
  `--timeout 50 -x, -e faults sleep 100`,
  ['-a -x; -e box/reads/ true', sysfs],
  ['-a -x; --per-socket -e box/reads/ true', sysfs],
  ['--per-socket -x; -e box/reads/ true', sysfs],
  ['-a -A -e software/config=2,percore=1/,cs true', sysfs],
  ['-a -A -x; --percore-show-thread -e software/config=2,percore=1/ true', sysfs],
];

const REFUSED = [
  ['-A', /need whole CPUs/],
  ['--per-core', /need whole CPUs/],
  ['--per-thread', /need processes, threads or all CPUs/],
  ['--per-thread -C 0', /need processes, threads or all CPUs/],
  ['-e cs -G /', /counted on whole CPUs/],
  ['-a -G /', /-G must follow/],
  ['-a -e cs -G /,/', /more cgroups than/],
  ['-a -e cs -G nowhere', /no cgroup 'nowhere'/],
  ['-a -e cs --for-each-cgroup ^nowhere', /no cgroup matches/],
  ['-a -e cs --for-each-cgroup (', /not a pattern/],
  ['-a -e cs -G / --for-each-cgroup /', /cannot be combined/],
  ['--interval-count 2', /needs -I/],
  ['--table', /needs -r/],
  ['--metric-only -r 2', /cannot be combined with -r/],
  ['--metric-only -a --per-thread', /cannot be combined with --per-thread/],
  ['--log-fd 1 -o out', /choose one of/],
  ['--log-fd 99', /descriptor 99 is not open/],
  ['-B -x,', /cannot be combined/],
  ['--control fifo:nowhere', /mkfifo/],
  ['--control nonsense', /fifo:CONTROL/],
  ['--cputype nonsense', /no cores of type/],
  ['--topdown', /cannot count top-down/, sysfs],
  ['-T', /cannot count transactions/, sysfs],
  ['--smi-cost', /cannot count the cost of SMIs/, sysfs],
  ['record -r 2', /cannot be combined with -r/],
];

needs('perf', 'root', 'two CPUs').describe('beside perf', () => {
  test.each(LAYOUTS.map((entry) => [entry].flat()).map(([line, tree]) => [line, tree]))('%s', (line, SYSFS_PATH) => {
    const cwd = scratch();
    const blur = /-x|-j/.test(line) ? machineShape : shape;
    const observe = ({ status, stdout, stderr }) => {
      const file = existsSync(join(cwd, 'out')) ? readFileSync(join(cwd, 'out'), 'utf8') : '';
      rmSync(join(cwd, 'out'), { force: true });
      // perf warns of short timeouts, and says in any format that the command was ended.
      const text = stderr.replace(/^timeout < 100ms.*\n|^sleep: Terminated\n/gm, '');
      // Of an event that did not open, perf counts only the first CPU. Its cgroup events can seem multiplexed.
      const alike = text
        .replace(/\d(?=( +|;|, "counter-value" : ")<not supported>)/g, '_')
        .replace(/ {2}\([\d.]+%\)/g, '');
      return { status, texts: [stdout, alike, file].map(blur) };
    };
    const { texts } = expectSameAsPerf(words(line), observe, { cwd, env: { SYSFS_PATH } });
    expect(texts.join('')).not.toBe('');
  });

  test('--no-merge names each box, in whatever order', () => {
    const observe = ({ stderr }) => machineShape(stderr).split('\n').sort();
    const lines = expectSameAsPerf(words('-a -x; --no-merge -e box/reads/,reads true'), observe, {
      env: { SYSFS_PATH: sysfs },
    });
    expect(lines.join()).toMatch(/reads \[uncore_box_1].*uncore_box_0\/reads\//);
  });

  test.each(REFUSED.map(([line, message, tree]) => [line, message, tree]))(
    'both refuse %s',
    (line, message, SYSFS_PATH) => {
      const [args, options] = [['stat', ...words(line), 'echo', 'ran'], { cwd: scratch(), env: { SYSFS_PATH } }];
      const ours = cli(args, options);
      expect(ours).toMatchObject({ stdout: '', stderr: expect.stringMatching(message) });
      expect(ours.status).toBeGreaterThan(0);
      expect(perf(args, options).stdout).toBe('');
    },
  );

  needs('tracefs').describe('exact counts', () => {
    const withoutTimes = ({ stderr }) => csvRows(stderr).map((fields) => fields.slice(0, -4).join());

    test.each([
      ['-a -A', ['CPU0,7', 'CPU1,30']],
      ['-C 1', ['30']],
      ['-a -g', ['37']],
      ['-a -G /', ['37']],
      ['-a --no-scale', ['37']],
    ])('%s', (line, expected) => {
      const { program, events } = ownWriter();
      const script = `taskset -c 0 ${program} 7; taskset -c 1 ${program} 30`;
      const rows = expectSameAsPerf([...events, ...words(line), '-x,', 'sh', '-c', script], withoutTimes);
      expect(rows.map((row) => row.split(',,')[0])).toEqual(expected);
    });

    test('--per-thread has the same lines in each format', async () => {
      const target = await waitingWriter(1, 2);
      for (const format of [[], ['-x,'], ['-j'], words(ONCE)]) {
        const blur = ({ stderr }) => shape(stderr).split('\n').sort();
        const lines = expectSameAsPerf(
          ['--per-thread', '-p', `${target.pid}`, '-e', WRITE, ...format, 'sleep', '0.1'],
          blur,
        );
        expect(lines.filter((line) => /writes-\d+/.test(line))).toHaveLength(3);
      }
      target.go();
      await target.done;
    });
  });
});

test('every option has a case here, or a test file of its own', () => {
  const elsewhere =
    'filter pfm-events pid tid verbose metrics metric-tables metric-no-group metric-no-merge td-level no-merge interval-clear per-cache per-cluster bpf-prog bpf-counters bpf-attr-map'.split(
      ' ',
    );
  const typed = new Set(
    [...LAYOUTS, ...REFUSED]
      .flatMap((entry) => words([entry].flat()[0]))
      .map((word) => word.replace(/^(-\w).*|^--no-/, (all, short) => short ?? '--')),
  );
  const isTyped = ([name, { short }]) => typed.has(`-${short}`) || typed.has(`--${name.replace(/^no-/, '')}`);
  expect(Object.entries(STAT_OPTIONS).filter((entry) => !isTyped(entry) && !elsewhere.includes(entry[0]))).toEqual([]);
});
