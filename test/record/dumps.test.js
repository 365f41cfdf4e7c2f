const fs = require('node:fs');
const { dirname, join } = require('node:path');
const { needs } = require('../support/needs');
const { cli, run, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const {
  SPIN,
  expectPerfAgrees,
  perfScript,
  read,
  startRecorder,
  startSpinning,
  untilSamples,
} = require('./recordings');

const filesOf = ({ path }) => fs.readdirSync(dirname(path)).map((name) => join(dirname(path), name));
const announced = (recorder) => [...recorder.output.stderr.matchAll(/to (\S+) \((\d+) samples/g)];
const namesInner = (path) => perfScript(path, 'comm,ip,sym').some((line) => /^spin \w+ inner$/.test(line));

needs('perf').describe('--switch-output', () => {
  test('by size gives files that each stand alone, with no sample twice', async () => {
    const recorder = startRecorder([
      '--all-user',
      '--switch-output=20K',
      'sh',
      '-c',
      '"$0" 0 & trap "kill $!" TERM; wait',
      SPIN,
    ]);
    await until(() => announced(recorder).length >= 2);
    recorder.kill('SIGTERM');
    await recorder.done;
    const files = filesOf(recorder);
    expect(files).toEqual(announced(recorder).map(([, path]) => path));
    expect(files[0]).toMatch(/perf\.data\.20\d{14}$/);
    const [first, second] = [await expectPerfAgrees(files[0]), await expectPerfAgrees(files[1])];
    expect(second.samples[0].time).toBeGreaterThan(first.samples.at(-1).time);
    expect(namesInner(files[1])).toBe(true);
  });

  test('on a signal or by time keeps the newest files', async () => {
    const { pid } = await startSpinning();
    const recorder = startRecorder(['--switch-output=1s', '--switch-max-files', '2', '-p', String(pid)]);
    await untilSamples(recorder.path, 1);
    recorder.kill('SIGUSR2');
    await until(() => announced(recorder).length >= 2);
    recorder.kill('SIGINT');
    await recorder.done;
    expect(filesOf(recorder)).toEqual(
      announced(recorder)
        .slice(-2)
        .map(([, path]) => path),
    );
  });
});

/** A recorder that takes commands through FIFOs. `send` resolves on the acknowledgement. */
function startControlled(args) {
  const [control, ack] = ['control', 'ack'].map((name) => join(scratch(), name));
  run(['mkfifo', control, ack]);
  const recorder = startRecorder([`--control=fifo:${control},${ack}`, ...args]);
  recorder.send = (command) =>
    run(['sh', '-c', 'exec 3<>"$1" 4<>"$2"; echo "$0" >&3; head -c 5 <&4', command, control, ack]).stdout;
  return recorder;
}

const cpuTicks = (pid) => Number(fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[13]);
async function letSpin(pid, ms) {
  const goal = cpuTicks(pid) + ms / 10;
  await until(() => cpuTicks(pid) >= goal);
}

test('--control samples only between enable and disable, and acknowledges', async () => {
  const { pid } = await startSpinning();
  const recorder = startControlled(['-D', '-1', '-k', 'monotonic', '-p', String(pid)]);
  expect(recorder.send('ping')).toBe('ack\n\0');
  await letSpin(pid, 30);
  const from = process.hrtime.bigint();
  recorder.send('enable');
  await letSpin(pid, 50);
  recorder.send('disable cpu-clock');
  const to = process.hrtime.bigint();
  await letSpin(pid, 30);
  expect(recorder.send('dance') + recorder.send('stop')).toBe('ack\n\0ack\n\0');
  expect(await recorder.done).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("unknown control command 'dance'"),
  });
  const { samples } = await read(recorder.path);
  expect(samples.length).toBeGreaterThan(50);
  expect(samples.filter(({ time }) => time < from || time > to)).toEqual([]);
});

test('--control lists the events', async () => {
  const { pid } = await startSpinning();
  const recorder = startControlled(['-e', '{cpu-clock:u,faults:u}', '-F', '99', '-p', String(pid)]);
  for (const command of ['evlist', 'evlist -g', 'evlist -F', 'evlist -v', 'stop']) recorder.send(command);
  const { stderr } = await recorder.done;
  const ofFile = [[], ['-g'], ['-F'], ['-v']].map((flags) => cli(['evlist', '-i', recorder.path, ...flags]).stdout);
  expect(ofFile[1]).toContain('{cpu-clock:u,faults:u}');
  expect(stderr).toContain(ofFile.join(''));
});

test('--control takes descriptors', async () => {
  const { pid } = await startSpinning();
  const recorder = startRecorder(['--control=fd:3,4', '-p', String(pid)], { stdio: Array(5).fill('pipe') });
  const answer = new Promise((resolve) => recorder.stdio[4].once('data', resolve));
  recorder.stdio[3].write('stop\n');
  expect(String(await answer)).toBe('ack\n\0');
  expect((await recorder.done).status).toBe(0);
});

needs('perf').test(
  '--overwrite writes nothing until asked, then the newest samples, named though their process has gone',
  async () => {
    const done = join(scratch(), 'done');
    const recorder = startControlled([
      '--overwrite',
      '-m',
      '1',
      '--all-user',
      'sh',
      '-c',
      `"$0" 600; echo over; while [ ! -e ${done} ]; do sleep 0.1; done`,
      SPIN,
    ]);
    await until(() => recorder.output.stdout.includes('over'));
    expect(filesOf(recorder)).toEqual([]);
    recorder.kill('SIGUSR2');
    const [[, dump]] = await until(() => announced(recorder).length > 0 && announced(recorder));
    const { samples } = await expectPerfAgrees(dump);
    expect(samples.length).toBeLessThan(600 * 4 * 0.75);
    expect(namesInner(dump)).toBe(true);
    recorder.send('snapshot');
    fs.writeFileSync(done, '');
    await recorder.done;
    expect(filesOf(recorder)).toEqual([recorder.path, dump, expect.stringMatching(/\.20\d{14}$/)]);
  },
);
