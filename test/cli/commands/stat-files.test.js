// `stat record` and `stat report`: each tool reads the other's files and streams.
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { stat } = require('../../..');
const { csvRows, WRITE } = require('../../count/support');
const { needs } = require('../../support/needs');
const { cli, cliCommand, perf, run, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { inventSysfs } = require('../../support/sysfs');
const { LACKING, ownWriter } = require('./stat-support');
const { quoted } = require('../terminal');

const EVENTS = ['-e', `cpu-clock,faults,${LACKING},duration_time`];
const TOOLS = { ours: cliCommand([]), perf: ['perf'] };
/** Up to the event's name: the tools work out rates from slightly different times. */
const counts = ({ stderr }) => csvRows(stderr).map((fields) => fields.slice(0, -4).join());

needs('perf', 'root', 'two CPUs').describe('between the tools', () => {
  const MODES = [
    [],
    ['-a'],
    ['-a', '-A'],
    ['-C', '1', '--per-core'],
    ['-a', '-I', '20', '--interval-count', '3'],
    ['--per-thread'],
  ];
  const cases = Object.keys(TOOLS).flatMap((tool) => MODES.map((mode) => [tool, mode]));

  test.each(cases)('a file by %s with %j reads back as it was printed', (tool, mode) => {
    const cwd = scratch();
    // perf cannot read its own duration_time of any CPU but the first.
    const events =
      mode.includes('--per-thread') || (tool === 'perf' && mode.includes('-C')) ? ['-e', 'faults'] : EVENTS;
    const target = mode.includes('--per-thread') ? ['-t', `${process.pid}`] : [];
    const live = counts(
      run([...TOOLS[tool], 'stat', '-x,', 'record', ...mode, ...target, ...events, 'sleep', '0.2'], { cwd }),
    );
    expect(live.length).toBeGreaterThan(0);
    expect(counts(cli(['stat', '-x,', 'report', '-i', 'perf.data'], { cwd }))).toEqual(live);
    // perf cannot print the threads of a file.
    if (!mode.includes('--per-thread'))
      expect(counts(perf(['stat', '-x,', 'report', '-i', 'perf.data'], { cwd }))).toEqual(live);
  });

  test.each(Object.keys(TOOLS))('a file by %s is broken down by the topology that it was recorded on', (tool) => {
    const cwd = scratch();
    const SYSFS_PATH = inventSysfs({
      cpus: [
        { socket: 1, core: 4 },
        { socket: 0, core: 2 },
      ],
    });
    run([...TOOLS[tool], 'stat', 'record', '-a', '-e', 'faults', 'true'], { cwd, env: { SYSFS_PATH } });
    const [first, second] = counts(cli(['stat', 'report', '-x,', '-A', '-i', 'perf.data'], { cwd })).map(
      (line) => line.split(',')[1],
    );
    const expected = [`S0-D0-C2,1,${second},,faults`, `S1-D0-C4,1,${first},,faults`];
    for (const reader of [cli, perf])
      expect(counts(reader(['stat', '-x,', 'report', '--per-core', '-i', 'perf.data'], { cwd }))).toEqual(expected);
  });

  needs('tracefs').each([
    ['ours', 'perf'],
    ['perf', 'ours'],
    ['ours', 'ours'],
  ])('%s pipes exact counts to %s', (writer, reader) => {
    const { program, events } = ownWriter();
    const record = [...TOOLS[writer], 'stat', 'record', '-a', ...events, 'taskset', '-c', '1', program, '12'];
    const result = run(
      ['sh', '-c', `${quoted(record)} | ${quoted([...TOOLS[reader], 'stat', '-x,', 'report', '-A'])}`],
      { cwd: scratch() },
    );
    expect(counts(result)).toEqual([`CPU0,0,,${WRITE}`, `CPU1,12,,${WRITE}`]);
  });

  needs('tracefs').test("perf reads the library's file, tracepoints and all", async () => {
    const output = join(scratch(), 'counts.data');
    await stat({ command: [ownWriter().program, '8'], events: WRITE, output });
    expect(counts(perf(['stat', '-x,', 'report', '-i', output]))).toEqual([`8,,${WRITE}`]);
    expect(cli(['check', '-i', output]).status).toBe(0);
  });

  test('cgroups survive in our own files', () => {
    const cwd = scratch();
    const live = cli(['stat', 'record', '-x,', '-a', '-e', 'cpu-clock,faults', '-G', '/,', 'true'], { cwd });
    expect(cli(['stat', 'report', '-x,', '-i', 'perf.data'], { cwd }).stderr).toBe(live.stderr);
  });
});

test("the command's output cannot damage a stream", () => {
  const line = `${quoted(cliCommand(['stat', 'record', '-e', 'faults', 'echo', 'noise']))} | ${quoted(cliCommand(['stat', 'report', '-x,']))}`;
  expect(run(['sh', '-c', line], { cwd: scratch() }).stderr).toMatch(/^noise\n\d+,,faults[^\n]*\n$/);
});

test('a recorder that is killed leaves its intervals readable', async () => {
  const cwd = scratch();
  const child = start(cliCommand(['stat', 'record', '-x,', '-I', '60', '-e', 'task-clock', '-p', `${process.pid}`]), {
    cwd,
  });
  await until(() => csvRows(child.output.stderr).length >= 2);
  child.kill('SIGKILL');
  const live = counts(await child.done);
  const read = counts(cli(['stat', 'report', '-x,', '-i', 'perf.data'], { cwd })).filter((line) =>
    line.includes('task-clock'),
  );
  expect(read.slice(0, live.length)).toEqual(live);
});

test('an earlier file is kept, and a damaged one is an error that says what is wrong', () => {
  const cwd = scratch({ 'perf.data': 'earlier' });
  const path = join(cwd, 'perf.data');
  expect(cli(['stat', 'record', '--quiet', '-e', 'faults', 'true'], { cwd })).toMatchObject({ status: 0, stderr: '' });
  expect(readFileSync(`${path}.old`, 'utf8')).toBe('earlier');

  const intact = readFileSync(path);
  const STAT_HEADER = Buffer.from([76, 0, 0, 0, 0, 0, 48, 0]);
  const damaged = (offset) => {
    const bytes = Buffer.from(intact);
    bytes.writeUInt32LE(77, bytes.indexOf(STAT_HEADER) + offset);
    writeFileSync(path, bytes);
    return cli(['stat', 'report', '-i', path]);
  };
  expect(damaged(8)).toMatchObject({ status: 1, stderr: expect.stringContaining('the id 77') });
  expect(damaged(20)).toMatchObject({ status: 1, stderr: expect.stringContaining('thread 77') });
});

test("a stream is titled 'pipe', and script prints its counts", () => {
  const { stdout: input } = cli(['stat', 'record', '-o', '-', '-e', 'faults', 'true'], { encoding: 'buffer' });
  expect(cli(['stat', 'report', '-i', '-'], { input }).stderr).toContain("stats for 'pipe':");
  expect(cli(['script', '-i', '-'], { input }).stdout).toMatch(/^CPU +THREAD +VAL.*\n -1( +\d+){5} faults(:u)?\n$/);
});

needs('perf').test("script prints a file of counts as perf's does", () => {
  const path = join(scratch(), 'perf.data');
  cli(['stat', 'record', '-o', path, '-I', '10', '-e', 'faults,task-clock', 'sleep', '0.05']);
  const { stdout } = cli(['script', '-i', path]);
  expect(stdout).toContain(' task-clock');
  expect(stdout).toBe(perf(['script', '-i', path]).stdout);
});
