// What happens around and during a run: control, hooks, delays, cgroups and odd names.
const { copyFileSync, mkdirSync, readFileSync, rmdirSync, writeFileSync, existsSync } = require('node:fs');
const { join } = require('node:path');
const { stat } = require('../../..');
const { cgroupRoot } = require('../../../dist/system/cgroups');
const { csvRows, fixture, waitingWriter, WRITE } = require('../../count/support');
const { needs } = require('../../support/needs');
const { expectSameAsOracle } = require('../../support/oracle');
const { cli, cliCommand, run, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { ownWriter } = require('./stat-support');
const { onTerminal, quoted } = require('../terminal');

needs('tracefs', 'bash').describe('--control', () => {
  /** The command itself sends the commands, so that what is counted is exact. */
  function controlled(channel, options, steps) {
    const workload = `say() { echo "$*" >&7; read -u 8 answer; [ "$answer" = ack ] || exit 9; }; w=${fixture('writes.c')}; ${steps}`;
    const args = [
      'stat',
      '-x,',
      '-e',
      WRITE,
      '--filter',
      'count == 1',
      '--control',
      channel,
      ...options,
      'bash',
      '-c',
      workload,
    ];
    const script = `mkfifo ctl ack; exec 7<>ctl 8<>ack; ${quoted(cliCommand(args))}`;
    return run(['bash', '-c', script], { cwd: scratch() });
  }
  const STEPS = '$w 1; say enable; $w 20; say ping; say disable; $w 300; say enable; $w 4000';

  test.each(['fifo:ctl,ack', 'fd:7,8'])('%s counts only while enabled', (channel) => {
    expect(controlled(channel, ['-D', '-1'], STEPS)).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^4020,[^\n]*\n$/),
    });
  });

  test('without -D it starts enabled, and goes on through each run', () => {
    expect(controlled('fd:7,8', ['-r', '2'], STEPS).stderr).toMatch(/^4021,,[^,]*,0.00%/);
  });

  test('no interval spans a switch, and time while off is not counted', () => {
    const { stderr } = controlled('fd:7,8', ['-D', '-1', '-I', '100000', '-e', 'duration_time'], STEPS);
    const values = (event) => csvRows(stderr).flatMap((fields) => (fields[3] === event ? fields[1] : []));
    expect(values(WRITE)).toEqual(['<not counted>', '20', '<not counted>', '4000']);
    expect(values('duration_time').map((value) => value > 0)).toEqual([false, true, false, true]);
  });

  test('short intervals add up across switches', () => {
    const { stderr } = controlled('fd:7,8', ['-D', '-1', '-I', '1'], STEPS);
    expect(csvRows(stderr).reduce((sum, fields) => sum + (Number(fields[1]) || 0), 0)).toBe(4020);
  });

  test('one event can be switched by name, and stop ends the command', () => {
    const { stderr, status } = controlled(
      'fd:7,8',
      ['-D', '-1', '-e', 'faults'],
      `say enable ${WRITE}; $w 5; say stop; exec sleep 100`,
    );
    expect([status, ...csvRows(stderr).map(([value]) => value)]).toEqual([0, '5', '<not counted>']);
  });
});

test.each([
  ['--log-fd', '3'],
  ['--control', 'fd:4'],
])("%s never takes one of Node's own descriptors", (option, value) => {
  expect(cli(['stat', option, value, 'echo', 'ran'])).toMatchObject({
    status: 129,
    stdout: '',
    stderr: expect.stringContaining('is not open'),
  });
});

test('--log-fd writes where the shell pointed it, unless that is for reading', () => {
  const cwd = scratch({ log: 'earlier\n' });
  const line = quoted(cliCommand(['stat', '--log-fd', '3', '--append', '-x,', '-e', 'faults', 'true']));
  expect(run(['sh', '-c', `${line} 3>>log`], { cwd }).stderr).toBe('');
  expect(readFileSync(join(cwd, 'log'), 'utf8')).toMatch(/^earlier\n\d+,,faults/);
  expect(run(['sh', '-c', `${line} 3<log`], { cwd }).stderr).toContain('not open for writing');
});

test('a hook that fails ends the runs, keeps those that were made, and gives its status', () => {
  const pre = 'echo >>runs; [ $(wc -l <runs) -lt 3 ] || exit 6';
  const result = cli(['stat', '-r', '5', '-e', 'faults', '--pre', pre, 'echo', 'ran'], { cwd: scratch() });
  expect(result).toMatchObject({ status: 6, stdout: 'ran\nran\n' });
  expect(result.stderr).toMatch(/--pre failed \(status 6\)[^]*\(2 runs\)/);
});

test('-r 0 prints run after run until it is interrupted', async () => {
  const child = start(cliCommand(['stat', '-r', '0', '-x,', '-e', 'faults', 'true']));
  await until(() => csvRows(child.output.stderr).length >= 3);
  child.kill('SIGTERM');
  expect((await child.done).signal).toBe('SIGTERM');
});

test.each(['0', '3'])('a signal cuts -r %s short, though the run that it meets ends well', (runs) => {
  // The command hears of the signal from us, so we have it by the time that the run ends.
  const script = 'trap "exit 0" TERM; echo ran; kill $PPID; while :; do sleep 0.01; done';
  const result = cli(['stat', '-r', runs, '-x,', '-e', 'faults', 'sh', '-c', script]);
  expect(result).toMatchObject({ signal: 'SIGTERM', stdout: 'ran\n' });
});

test('a command that ends within the delay is not counted, and not waited for', async () => {
  const { counts, elapsedNs } = await stat({ command: ['true'], events: 'faults', delayMs: 1e6 });
  expect([counts.faults.status, elapsedNs]).toEqual(['not-counted', 0]);
});

test('stat.no-csv-summary drops the word', () => {
  const PERF_CONFIG = join(scratch({ config: '[stat]\nno-csv-summary = true\n' }), 'config');
  const { stderr } = cli(['stat', '-x,', '-I', '100000', '--summary', '-e', 'faults', 'true'], {
    env: { PERF_CONFIG },
  });
  expect(stderr).toMatch(/^ +[\d.]+,(\d+),,faults.*\n\1,,faults/);
});

// perf 6.1.195 refuses this too, but 6.1.187 does not.
test('--interval-clear is refused without a terminal', () => {
  const result = cli(['stat', '-I', '10', '--interval-clear', 'echo', 'ran']);
  expect(result).toMatchObject({ stdout: '', stderr: expect.stringContaining('to a terminal') });
  expect(result.status).toBeGreaterThan(0);
});

describe('--interval-clear on a terminal', () => {
  const args = ['stat', '-I', '10', '--interval-count', '2', '--interval-clear', '-e', 'duration_time', '-p'];
  const screenOf = (launch) => run(onTerminal(launch([...args, `${process.pid}`]))).stdout;

  needs('script').test('clears it before each interval', () => {
    expect(screenOf(cliCommand).split('\x1b[H\x1b[2J\r\n#           time')).toHaveLength(3);
  });

  needs('script', 'perf', 'root').test('prints what perf does', () => {
    const blurred = (launch) =>
      screenOf(launch)
        .replace(/ *\d[\d.]*(?= )/g, ' N')
        .replace(/ +/g, ' ')
        .replace(/# N .*/g, '');
    expectSameAsOracle(blurred(cliCommand), () => blurred((words) => ['perf', ...words]));
  });
});

needs('tracefs').describe('threads', () => {
  test('each has its own count, and the busiest comes first', async () => {
    const [few, many] = [await waitingWriter(3, 1), await waitingWriter(50)];
    const fromLibrary = stat({ pid: [few.pid, many.pid], events: WRITE, breakdown: 'thread' });
    const child = start(
      cliCommand(['stat', '--per-thread', '-x,', '-I', '10', '--summary', '-e', WRITE, '-p', `${few.pid},${many.pid}`]),
    );
    await until(() => child.output.stderr);
    few.go();
    many.go();
    const totals = csvRows((await child.done).stderr).filter(([time]) => time.includes('summary'));
    expect(totals.map(([, , value]) => value)).toEqual(['50', '3', '3']);
    expect(totals[0][1]).toBe(`writes-${many.pid}`);
    const { counts, breakdown } = await fromLibrary;
    expect(counts[WRITE].value).toBe(56);
    expect(breakdown.find(({ tid }) => tid === many.pid)).toMatchObject({
      comm: 'writes',
      counts: { [WRITE]: { value: 50 } },
    });
  });

  needs('root').test('with -a, those that counted nothing are left out', () => {
    const { program, events } = ownWriter();
    const { stderr } = cli(['stat', '-a', '--per-thread', '-x,', ...events, program, '9']);
    expect(csvRows(stderr).map(([, value]) => value)).toEqual(['9']);
  });
});

test("a thread's name stays inert in each format", async () => {
  const name = '=a,"\x1b[2J\n\u009b';
  const program = join(scratch(), name);
  copyFileSync(fixture('writes.c'), program);
  const target = start([program, '0'], { env: { WAIT: '1' } });
  await until(() => target.output.stdout);
  const output = (...format) =>
    cli(['stat', '--per-thread', '-p', `${target.pid}`, '-e', 'faults', ...format, 'true']).stderr;
  const [human, csv, json] = [output(), output('-x,'), output('-j')];
  target.stdin.end('x');
  expect(human).toContain('=a,"\\x1b[2J\\x0a\\x9b-');
  expect(csv.split(',')[0]).toBe(`'=a\\x2c"\\x1b[2J\\x0a\\x9b-${target.pid}`);
  expect(JSON.parse(json).thread).toBe(`${name}-${target.pid}`);
  expect(json).toMatch(/^[ -~]*\n$/);
  await target.done;
});

function canMakeCgroups() {
  try {
    mkdirSync(join(cgroupRoot(), `probe${process.pid}`));
    rmdirSync(join(cgroupRoot(), `probe${process.pid}`));
    return true;
  } catch {
    return false;
  }
}

needs('tracefs', { 'a writable cgroup hierarchy': canMakeCgroups() }).describe('cgroups', () => {
  const top = `test${process.pid}`;
  const names = [top, `${top}/a`, `${top}/b`];
  beforeAll(() => names.forEach((name) => mkdirSync(join(cgroupRoot(), name))));
  afterAll(() =>
    until(
      () =>
        !names
          .toReversed()
          .some((name) => existsSync(join(cgroupRoot(), name)) && run(['rmdir', join(cgroupRoot(), name)]).status),
    ),
  );

  /** 5 writes in a and 70 in b. */
  function workload() {
    const script = join(scratch(), 'in');
    writeFileSync(script, `echo $$ >${cgroupRoot()}/${top}/$1/cgroup.procs; exec ${fixture('writes.c')} $2`);
    return ['sh', '-c', `sh ${script} a 5; sh ${script} b 70`];
  }
  const counted = (...args) =>
    csvRows(cli(['stat', '-a', '-x,', ...args, ...workload()]).stderr).map(
      ([value, , , cgroup]) => `${cgroup} ${value}`,
    );
  const WRITES = ['-e', WRITE, '--filter', 'count == 1'];

  test('-G gives each event its own', () => {
    expect(counted(...WRITES, ...WRITES, '-G', `${top}/b`, ...WRITES, '-G', `${top}/a`)).toEqual([
      `${top}/b 70`,
      `${top}/b 70`,
      `${top}/a 5`,
    ]);
  });

  test('--for-each-cgroup takes names and patterns', () => {
    expect(counted(...WRITES, '--for-each-cgroup', `^${top}/[[:alpha:]]{1,2}$,${top}`)).toEqual([
      `${top}/a 5`,
      `${top}/b 70`,
      `${top} 75`,
    ]);
  });

  test("the library's total counts a nested cgroup once", async () => {
    const events = [{ event: WRITE, filter: 'count == 1' }, 'duration_time'];
    const { counts, breakdown, elapsedNs } = await stat({
      cpus: 'all',
      cgroups: [`^${top}`],
      events,
      command: workload(),
    });
    expect(breakdown.map((part) => [part.cgroup, part.counts[WRITE].value])).toEqual([
      [top, 75],
      [names[1], 5],
      [names[2], 70],
    ]);
    expect([counts[WRITE].value, counts.duration_time.value]).toEqual([75, elapsedNs]);
  });

  test('a clock is never scaled, nor enabled for longer than the run', async () => {
    // Each time that a task with events of its own wakes, the kernel adds all the time so far to the cgroup's.
    const command = cliCommand(['stat', '-e', 'cs', 'sh', '-c', 'for i in $(seq 20); do sleep 0.001; done']);
    const options = { cpus: 'all', cgroups: ['/'], events: 'cpu-clock', breakdown: 'cpu', stdio: 'ignore' };
    const { breakdown, elapsedNs } = await stat({ ...options, command });
    for (const { counts } of breakdown) {
      const { value, raw, enabledNs, runningNs } = counts['cpu-clock'];
      expect(value * 1e6).toBeCloseTo(Number(raw), 0);
      expect(runningNs).toBe(enabledNs);
      expect(enabledNs).toBeGreaterThan(0);
      expect(enabledNs).toBeLessThanOrEqual(elapsedNs);
    }
  });

  test('a group cannot span two', () => {
    expect(cli(['stat', '-a', '-e', '{cs,faults}', '-G', `${top}/a,${top}/b`, 'true']).stderr).toContain(
      'must be in one cgroup',
    );
  });
});
