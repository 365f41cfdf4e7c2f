const fs = require('node:fs');
const { join } = require('node:path');
const { createFile, isStream, openStream } = require('../../dist/record/destination');
const { needs } = require('../support/needs');
const { CLI, asNobody, cli, cliCommand, run, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const recordings = require('./recordings');

const { SPIN, expectPerfAgrees, newOutput, perfScript, read, recordTo, startRecorder, startSpinning, untilSamples } =
  recordings;
const recordInto = (path, ...args) => cli(['record', '-N', '-e', 'cpu-clock', '-o', path, ...args]);

test.each(['SIGINT', 'SIGTERM'])(
  '%s finishes the file and ends the command, and SIGUSR2 does neither',
  async (signal) => {
    const recorder = startRecorder([SPIN, '0']);
    await untilSamples(recorder.path);
    recorder.kill('SIGUSR2');
    await until(() => recorder.output.stderr.includes('can dump'));
    recorder.kill(signal);
    expect((await recorder.done).signal).toBe(signal);
    const { warnings, features } = await read(recorder.path);
    expect(warnings).toEqual([]);
    expect(features.buildIds.map(({ path }) => path)).toContain(SPIN);
  },
);

needs('perf', 'root', 'tracefs').each([[['-g']], [['-z']], [['-e', 'cpu-clock,sched:sched_switch']]])(
  'after SIGKILL with %j the samples are read, by stock perf too, and we warn',
  async (options) => {
    const { pid } = await startSpinning();
    const recorder = startRecorder([...options, '-p', String(pid)]);
    await untilSamples(recorder.path, 100);
    recorder.kill('SIGKILL');
    await recorder.done;
    const { samples, warnings } = await expectPerfAgrees(recorder.path);
    expect(samples.length).toBeGreaterThanOrEqual(100);
    expect(warnings.map(({ code }) => code)).toEqual(['ERR_PERF_DATA_UNFINISHED']);
    expect(perfScript(recorder.path, 'event,ip,sym', ['-G']).join('\n')).toMatch(/^cpu-clock: \w+ inner$/m);
  },
);

needs('perf', 'mount namespaces').test('a full disk ends the recording, and what was written is read', async () => {
  const [disk, saved] = [scratch(), newOutput()];
  const script = `mount -t tmpfs -o size=400k none ${disk}; "$@"; status=$?; cp ${disk}/perf.data ${saved}; exit $status`;
  const recorder = cliCommand(['record', '-N', '-e', 'cpu-clock', '-g', '-o', `${disk}/perf.data`, SPIN, '0']);
  const { status, stderr } = run(['unshare', '-m', 'sh', '-c', script, 'sh', ...recorder]);
  const { samples } = await expectPerfAgrees(saved);
  expect(status).toBe(1);
  expect(stderr).toMatch(/cannot (write|finish) .*no space left/);
  expect(samples.length).toBeGreaterThan(2000);
});

test('a file size limit is an error, not a signal', () => {
  const recorder = cliCommand(['record', '-N', '-e', 'cpu-clock', '-g', '-o', newOutput(), SPIN, '0']);
  const { status, stderr } = run(['prlimit', '--fsize=60000', ...recorder]);
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining('EFBIG') });
});

test('a reader that leaves ends the recording quietly', () => {
  const script = '"$0" "$1" record -qN -e cpu-clock "$2" 0 | head -c 8';
  expect(run(['sh', '-c', script, process.execPath, CLI, SPIN])).toMatchObject({
    stdout: 'PERFILE2',
    // The command may be ended before it has said anything.
    stderr: expect.stringMatching(/^(spinning\n)?$/),
  });
});

test('--max-size stops at the size', async () => {
  const { path, status, stderr } = recordTo(['--no-js', '--max-size', '20K', SPIN, '0']);
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining('size limit') });
  expect(stderr).toContain('wrote 0.020 MB');
  expect((await read(path)).warnings).toEqual([]);
});

describe('losses', () => {
  test('are counted and reported with the remedy, even those that the kernel had no room to tell', async () => {
    // The command stops the recorder for as long as it spins.
    const script = 'kill -STOP $PPID; "$0" 200; kill -CONT $PPID';
    const { path, stderr } = recordTo(['-m', '1', '-F', '5000', 'sh', '-c', script, SPIN]);
    const { samples, ofType } = await read(path);
    const lost = ofType('LOST').reduce((sum, record) => sum + Number(record.lost), 0);
    expect(lost + samples.length).toBeGreaterThan(800);
    expect(lost).toBeGreaterThan(samples.length);
    expect(stderr).toMatch(new RegExp(`lost ${lost} records .* raise -m`));
  });

  test.each([[['--overwrite']], [['--max-size', '3M']]])(
    'at the very end are reported with %j too',
    async (options) => {
      // Nothing of the command runs once the recorder does again, so the kernel has no record to tell the loss with.
      const wake = `until grep -q ') Z ' /proc/$$/stat; do sleep 0.1; done; kill -CONT $PPID`;
      const command = ['sh', '-c', `kill -STOP $PPID; { ${wake}; } & exec "$0" 400`, SPIN];
      const { path, stderr } = recordTo(['-i', '--no-js', '--call-graph', 'dwarf', ...options, ...command]);
      const lost = (await read(path)).ofType('LOST').reduce((sum, record) => sum + Number(record.lost), 0);
      expect(lost).toBeGreaterThan(100);
      expect(stderr).toContain(`lost ${lost} records`);
    },
  );

  test('are reported once by flame, which both records and reads', () => {
    const script = 'kill -STOP $PPID; "$0" 100; kill -CONT $PPID';
    const options = ['-o', '-', '-e', 'cpu-clock', '--call-graph', 'fp', '-F', '5000', '-m', '1'];
    const { stdout, stderr } = cli(['flame', ...options, 'sh', '-c', script, SPIN]);
    for (const text of [stdout, stderr]) expect(text.match(/lost \d+ records|were lost; record/g)).toHaveLength(1);
  });

  test('are reported under -q too', () => {
    const script = 'kill -STOP $PPID; "$0" 100; kill -CONT $PPID';
    expect(recordTo(['-q', '-m', '1', 'sh', '-c', script, SPIN]).stderr).toMatch(
      /^perf-node: warning: lost \d+ records/,
    );
  });
});

needs('root', 'perf_event_paranoid 2').describe('an ordinary user with little locked memory', () => {
  const recordAsNobody = (...options) => {
    const folder = scratch();
    fs.chmodSync(folder, 0o777);
    // The allowance is shared by all of a user's recordings, so this one is nobody else's.
    const asOwnUser = asNobody([]).map((word) => word.replace('65534', String(40_000 + (process.pid % 20_000))));
    const recorder = cliCommand(['record', '-N', '-e', 'cpu-clock', ...options, SPIN, '20']);
    return run(['prlimit', '--memlock=0', ...asOwnUser, ...recorder], { cwd: folder });
  };

  test('gets smaller rings by default, and is told that the kernel is left out', () => {
    const { status, stderr } = recordAsNobody('--call-graph', 'dwarf');
    expect(stderr).toMatch(/only user space is sampled[^]*\([1-9]\d* samples/);
    expect(status).toBe(0);
  });

  test('controls an event by the name that it was given, though it gains :u', () => {
    const [control, ack] = ['control', 'ack'].map((name) => join(scratch(), name));
    run(['mkfifo', '-m', '666', control, ack]);
    const script = `echo enable cpu-clock >${control}; head -c 5 <${ack}; "$0" "$1"`;
    const { stderr } = recordAsNobody('-D', '-1', `--control=fifo:${control},${ack}`, 'sh', '-c', script);
    expect(stderr).toMatch(/\([1-9]\d* samples/);
  });

  test('is told why rings of the size asked for do not fit', () => {
    expect(recordAsNobody('-m', '64M').stderr).toMatch(/perf_event_mlock_kb.*ulimit -l.*\n.*leave out -m/);
  });

  test.each([['-a'], ['--off-cpu']])('is told what %s needs', (option) => {
    expect(recordAsNobody(option).stderr).toMatch(/cannot record .*\n.*perf_event_paranoid=[01]/);
  });
});

describe('the output file', () => {
  test('is private, and the one before becomes .old, but only once recording can start', () => {
    const path = join(scratch({ 'perf.data': 'earlier' }), 'perf.data');
    expect(recordInto(path, 'no-such-program').status).toBe(127);
    expect(fs.existsSync(`${path}.old`)).toBe(false);
    recordInto(path, 'true');
    expect(fs.readFileSync(`${path}.old`, 'utf8')).toBe('earlier');
    expect(fs.statSync(path).mode & 0o777).toBe(0o600);
  });

  needs('root').test("is never written through another user's link or FIFO", () => {
    const folder = scratch({ precious: 'kept' });
    const [link, fifo] = [join(folder, 'link'), join(folder, 'fifo')];
    fs.symlinkSync('precious', link);
    run(['mkfifo', fifo]);
    for (const path of [link, fifo]) fs.lchownSync(path, 65534, 65534);
    expect(recordInto(link, 'true').status).toBe(0);
    expect(fs.readFileSync(join(folder, 'precious'), 'utf8')).toBe('kept');
    expect(recordInto(fifo, 'true').stderr).toContain("another user's");
  });

  needs('root').test("is not a device that our link reaches through another user's", () => {
    const [ours, theirs] = ['ours', 'theirs'].map((name) => join(scratch(), name));
    fs.symlinkSync('/dev/null', theirs);
    fs.lchownSync(theirs, 65534, 65534);
    fs.symlinkSync(theirs, ours);
    expect(() => isStream(ours)).toThrow("another user's");
  });

  test("is not opened as a stream once a file has taken the stream's place", () => {
    expect(() => openStream(join(scratch({ precious: 'kept' }), 'precious'))).toThrow('was replaced');
  });

  test("is where the kernel takes a link with '..' in a folder that is itself a link", () => {
    const [near, far] = [scratch({ target: 'kept' }), scratch()];
    fs.mkdirSync(join(far, 'folder'));
    fs.symlinkSync(join(far, 'folder'), join(near, 'folder'));
    fs.symlinkSync('../target', join(far, 'folder', 'link'));
    fs.closeSync(createFile(join(near, 'folder', 'link')).fd);
    expect(fs.readFileSync(join(near, 'target'), 'utf8')).toBe('kept');
    expect(fs.existsSync(join(far, 'target'))).toBe(true);
  });

  test('may be a device, which stays one', () => {
    const link = join(scratch(), 'sink');
    fs.symlinkSync('/dev/null', link);
    expect(recordInto(link, 'true').status).toBe(0);
    expect(fs.statSync(link).isCharacterDevice()).toBe(true);
  });
});

test.each([
  [['-F', '10', '-c', '10'], /frequency or a period/],
  [['--call-graph', 'dwraf'], /Did you mean dwarf/],
  [['--call-graph', 'dwarf,70000'], /from 1 to 65528 bytes/],
  [['--call-graph', 'dwarf', '-m', '1'], /cannot hold one sample/],
  [['-F', '99999999', '--strict-freq'], /perf_event_max_sample_rate/],
  [['-b'], /cannot record branch stacks/],
  [['-k', 'sundial'], /not a clock/],
  [['-D', '20-10'], /later than the one before/],
  [['-C', '9999'], /CPU 9999 is not online/],
  [['-p', '2147483647'], /no running process/],
  [['-e', 'duration_time'], /cannot be sampled/],
  [['--switch-output=soon'], /'signal', a size/],
  [['-S'], /does not support/],
])('%j is refused with its cause, and leaves no file', (options, message) => {
  const { path, status, stderr } = recordTo([...options, 'true']);
  expect(stderr).toMatch(message);
  expect(status).not.toBe(0);
  expect(fs.existsSync(path)).toBe(false);
});
