const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { csvRows, fixture, waitingWriter, WRITE } = require('../../count/support');
const { needs } = require('../../support/needs');
const { expectSameAsOracle } = require('../../support/oracle');
const { asNobody, cli, cliCommand, perf, run, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { expectSameAsPerf, LACKING, machineShape, shape } = require('./stat-support');

// perf can miss the end of a command as short as `true`.
const BRIEF = ['sleep', '0.05'];

needs('perf', 'root').describe('beside perf', () => {
  const both = (args, options) => [cli(['stat', ...args], options), perf(['stat', ...args], options)];

  test.each([
    [['-e', `task-clock,faults,${LACKING},duration_time`, ...BRIEF]],
    [['-e', 'faults', 'sh', '-c', 'sleep 0.05; exit 3']],
    [['-r', '3', '-e', 'task-clock,faults', 'true']],
    [['-a', '-e', 'cpu-clock,faults', 'true']],
    [['-C', '0', '-e', 'cpu-clock', 'true']],
    [['-e', 'cpu-clock', '--timeout', '100']],
    [['-a', '-I', '5000', '-e', `cpu-clock,${LACKING}`, ...BRIEF]],
  ])('%j has the same layout and status', (args) => {
    expectSameAsPerf(args, ({ stderr, status }) => [shape(stderr), status]);
  });

  test.each([
    [['-x,']],
    [['-x', '\\t', '-r2']],
    [['-x;', '-a', '-I5000']],
    [['-j']],
    [['-j', '-r2']],
    [['-j', '-a', '-I5000']],
  ])('%j has the same fields', (args) => {
    expectSameAsPerf([...args, '-e', `cpu-clock,faults,${LACKING}`, ...BRIEF], ({ stderr }) => machineShape(stderr));
  });

  test.each([[[]], [['-d']], [['-dd']], [['-ddd']], [['-a']]])('%j counts the same events', (args) => {
    const names = ({ stderr }) =>
      csvRows(stderr)
        .map((fields) => fields[2])
        .filter((name) => name && !/slots|topdown/.test(name));
    const [ours, theirs] = both(['-x,', ...args, 'true']);
    expect(names(ours)).toEqual(names(theirs));
  });

  needs('tracefs').each([[[]], [['-i']], [['--filter', 'fd == 1']]])('%j gives the same exact counts', (args) => {
    const command = ['-x,', '-e', `raw_syscalls:sys_enter`, '-e', WRITE, ...args, fixture('writes.c'), '50', '0', '2'];
    const [ours, theirs] = both(command).map(({ stderr }) => csvRows(stderr).map(([value, , name]) => [name, value]));
    expect(ours).toHaveLength(2);
    expect(ours).toEqual(theirs);
  });

  needs('perf_event_paranoid 2').test('an ordinary user gets the same user-only lines', () => {
    const args = ['stat', '-e', 'task-clock,cs,faults', 'true'];
    const ours = run(asNobody(cliCommand(args))).stderr;
    expect(ours).toMatch(/ 0 +cs:u /);
    const counts = (text) => shape(text).split('elapsed')[0];
    expectSameAsOracle(counts(ours), () => counts(run(asNobody(['perf', ...args])).stderr));
  });
});

needs('tracefs').each(['-p', '-t'])('%s counts until the target ends', async (option) => {
  const target = await waitingWriter(10, 3);
  const stat = start(cliCommand(['stat', '-e', WRITE, '-x,', '-I', '10', option, String(target.pid)]));
  await until(() => stat.output.stderr !== '');
  target.go();
  const { status, stderr } = await stat.done;
  expect(csvRows(stderr).reduce((sum, fields) => sum + (Number(fields[1]) || 0), 0)).toBe(option === '-p' ? 40 : 10);
  expect(status).toBe(0);
});

test('the workload keeps its streams, and its signal is ours', () => {
  expect(cli(['stat', 'cat'], { input: 'through' }).stdout).toBe('through');
  const crashed = cli(['stat', '-e', 'faults', 'sh', '-c', 'ulimit -c 0; kill -SEGV $$']);
  expect(crashed.signal).toBe('SIGSEGV');
  expect(crashed.stderr).toMatch(/sh: ended by SIGSEGV\n[^]*\d+ +faults/);
});

test('--timeout ends the command and succeeds', () => {
  expect(cli(['stat', '-x,', '-e', 'faults', '--timeout', '200', 'sleep', '100'])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^\d+,,faults/),
  });
});

describe('an interrupt', () => {
  async function interrupted(script, interrupt, args = []) {
    const stat = start(cliCommand(['stat', '-e', 'faults', ...args, 'sh', '-c', script]), {
      detached: true,
      cwd: scratch(),
    });
    await until(() => stat.output.stdout.includes('ready'));
    await interrupt(stat);
    const result = await stat.done;
    expect(result.stderr).toMatch(/\d+ +faults[^]*seconds time elapsed/);
    return result;
  }

  test.each(['SIGINT', 'SIGTERM'])('by %s prints the counts so far, and ends both', async (signal) => {
    expect((await interrupted('echo ready; exec sleep 100', (stat) => stat.kill(signal))).signal).toBe(signal);
  });

  test('is for the workload to act on', async () => {
    const script = 'trap "exit 5" INT; echo ready; while :; do sleep 0.01; done';
    expect((await interrupted(script, (stat) => stat.kill('SIGINT'))).status).toBe(5);
  });

  test('stops a workload that ignores it when it comes again', async () => {
    const insist = (stat) => until(() => !stat.kill('SIGINT'));
    expect((await interrupted('trap "" INT; echo ready; exec sleep 100', insist)).signal).toBe('SIGINT');
  });

  test('drops the repeat that it cut short', async () => {
    const script = 'echo >>runs; test $(wc -l <runs) -lt 3 || { echo ready; exec sleep 100; }';
    expect((await interrupted(script, (stat) => stat.kill('SIGINT'), ['-r', '9'])).stderr).toContain('(2 runs)');
  });

  needs('script').test('from a terminal reaches the workload once, and hints are shown there', async () => {
    const workload = `let n = 0; process.on('SIGINT', () => { n++; setTimeout(() => process.exit(n), 400); });
      console.log('ready'); setInterval(() => {}, 1000);`;
    const folder = scratch({ 'workload.js': workload });
    const line = cliCommand(['stat', '-e', `faults,${LACKING}`, process.execPath, join(folder, 'workload.js')]).join(
      ' ',
    );
    const terminal = start(['script', '-qec', `exec ${line}`, '/dev/null']);
    await until(() => terminal.output.stdout.includes('ready'));
    terminal.stdin.write('\x03');
    const { status, stdout } = await terminal.done;
    expect(stdout).toMatch(/\d+ +faults[^]*hint: software\/config=999\/u?: this machine does not have/);
    expect(status).toBe(1);
  });
});

test('-o replaces the file and --append adds to it', () => {
  const file = join(scratch({ out: 'old\n' }), 'out');
  expect(cli(['stat', '-x,', '-e', 'faults', '-o', file, 'true']).stderr).toBe('');
  cli(['stat', '-x,', '-e', 'cs', '-o', file, '--append', 'true']);
  const started = String.raw`# started on \w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}\n\n`;
  expect(readFileSync(file, 'utf8')).toMatch(new RegExp(`^${started}\\d+,,faults.*\\n${started}\\d+,,cs.*\\n$`));
  cli(['stat', '-j', '-e', 'faults', '-o', file, 'true']);
  expect(JSON.parse(readFileSync(file, 'utf8')).event).toMatch(/^faults/);
});

test('a run that cannot start leaves the old results alone', () => {
  const file = join(scratch({ out: 'old\n' }), 'out');
  expect(cli(['stat', '-o', file, '-p', String(2 ** 30)]).status).toBe(1);
  expect(cli(['stat', '-o', file, 'no-such-program']).status).toBe(127);
  expect(readFileSync(file, 'utf8')).toBe('old\n');
});

test('-v gives raw counts and reasons', () => {
  const { stderr } = cli(['stat', '-vv', '-e', `faults,${LACKING}`, 'true']);
  expect(stderr).toMatch(/^faults(:u)?: \d+ \d+ \d+\n[^]* {2}type +1\n {2}config +0x2\n/);
  expect(stderr).toContain('this machine does not have the event');
});

test('a command line with escape codes stays text', () => {
  expect(cli(['stat', '-e', 'cs', 'true', '\x1b[2J']).stderr).toContain("'true \\x1b[2J'");
});

needs('localedef').describe('in a German locale', () => {
  let env;
  beforeAll(() => {
    const folder = scratch();
    expect(run(['localedef', '-i', 'de_DE', '-f', 'UTF-8', join(folder, 'de_DE.UTF-8')]).status).toBe(0);
    env = { LOCPATH: folder, LC_ALL: 'de_DE.UTF-8' };
  });
  const output = (args, more) =>
    cli(['stat', ...args, '-e', 'task-clock,duration_time', 'sleep', '0.002'], { env: { ...env, ...more } }).stderr;

  test('CSV and JSON are as in the C locale', () => {
    for (const format of ['-x,', '-j']) {
      expect(machineShape(output([format]))).toBe(machineShape(output([format], { LC_ALL: 'C' })));
    }
  });

  test('the table groups digits: flag, then config, then default', () => {
    const PERF_CONFIG = join(scratch(), 'config');
    writeFileSync(PERF_CONFIG, '[stat]\nbig-num = false\n');
    const grouped = /\d,\d\d msec[^]* \d+\.\d{3}\.\d{3} ns/;
    const ungrouped = /\d,\d\d msec[^]* \d{7,} ns/;
    expect(output([])).toMatch(grouped);
    expect(output(['--no-big-num'])).toMatch(ungrouped);
    expect(output([], { PERF_CONFIG })).toMatch(ungrouped);
    expect(output(['-B'], { PERF_CONFIG })).toMatch(grouped);
  });
});

test.each([
  [['-e', 'cylces'], 129, /Did you mean.*cycles/],
  [['-x,', '-j'], 129, /choose one of -x and -j/],
  [['-I', '10', '--timeout', '10'], 129, /--timeout cannot be combined with -I/],
  [['-r', 'x'], 129, /--repeat takes a whole number/],
  [['--filter', 'x'], 129, /must follow the -e/],
  [['--iostat'], 129, /--iostat is a perf option that perf-node does not support/],
  [['-o', '/no/such/folder/out'], 1, /cannot write to \/no\/such\/folder\/out: no such file/],
])('%j is refused before the workload starts', (args, status, message) => {
  const cwd = scratch();
  expect(cli(['stat', ...args, 'touch', 'ran'], { cwd })).toMatchObject({
    status,
    stderr: expect.stringMatching(message),
  });
  expect(existsSync(join(cwd, 'ran'))).toBe(false);
});
