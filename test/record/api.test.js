const { join } = require('node:path');
const { record, startRecording } = require('../..');
const { run, scriptCommand } = require('../support/run');
const { scratch } = require('../support/scratch');
const { SPIN, newOutput, read } = require('./recordings');

const ON_CLOCK = { events: 'cpu-clock', js: false };

const PRELUDE = `
  const fs = require('node:fs');
  const options = { events: ['cpu-clock'], js: false, output: process.env.OUTPUT };
  const usedMs = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1000;
  const burn = (ms) => { for (const end = usedMs() + ms; usedMs() < end;) for (let i = 0; i < 1e4; i++) Math.random(); };
  const drainThreads = () => fs.readdirSync('/proc/self/task').filter((tid) => {
    try { return fs.readFileSync('/proc/self/task/' + tid + '/comm', 'utf8') === 'perf-node-ring\\n'; } catch { return false; }
  });
  const held = () => drainThreads().length + fs.readFileSync('/proc/self/maps', 'utf8').split('perf_event').length - 1 +
    fs.readdirSync('/proc/self/fd').filter((fd) => {
      try { return /perf_event|perf\\.data/.test(fs.readlinkSync('/proc/self/fd/' + fd)); } catch { return false; }
    }).length;
  const untilFreed = async () => { while (held() > 0) { globalThis.gc?.(); await new Promise((go) => setTimeout(go, 5)); } };
`;

/** Runs `source` in a process of its own, and gives what it printed as JSON. */
function inProcess(source, flags) {
  const output = newOutput();
  const { status, stdout, stderr } = run(scriptCommand(PRELUDE + source, flags), { env: { OUTPUT: output } });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return { output, printed: JSON.parse(stdout) };
}

test('record() gives the counts and the way the command ended', async () => {
  const output = newOutput();
  const result = await record({ ...ON_CLOCK, command: ['sh', '-c', '"$0" 30; exit 4', SPIN], stdio: 'ignore', output });
  const { samples } = await read(output);
  expect(result).toMatchObject({
    output,
    samples: samples.length,
    lost: 0,
    exitCode: 4,
    signal: null,
    endedBy: 'exit',
  });
  expect(result.files).toMatchObject([{ path: output, samples: samples.length }]);
});

test('an abort finishes the file and ends the command', async () => {
  const controller = new AbortController();
  const output = newOutput();
  const session = await startRecording({
    ...ON_CLOCK,
    command: [SPIN, '0'],
    stdio: 'ignore',
    output,
    signal: controller.signal,
  });
  controller.abort();
  expect(await session.wait()).toMatchObject({ endedBy: 'stop', signal: 'SIGTERM' });
  expect(await session.stop()).toBe(await session.wait());
  await expect(session.enable()).rejects.toMatchObject({ code: 'ERR_CLOSED' });
  expect((await read(output)).warnings).toEqual([]);
});

test.each([
  [{}, /never end/],
  [{ command: [] }, /command must be/],
  [{ command: ['true'], frequency: 1.5 }, /whole number/],
  [{ command: ['true'], fields: { colour: true } }, /not a field/],
  [{ command: ['true'], output: 1, switchOutput: true }, /stream cannot be split/],
  [{ command: ['true'], output: '/no/such/folder/perf.data', overwrite: true }, /cannot create/],
])('record(%j) is refused', async (options, message) => {
  await expect(record({ ...ON_CLOCK, ...options })).rejects.toMatchObject({
    name: 'PerfError',
    message: expect.stringMatching(message),
  });
});

test('a process that records itself with its loop blocked loses nothing, and never sees the drain thread', async () => {
  const { output, printed } = inProcess(`
    const session = await perf.startRecording({ ...options, callGraph: 'dwarf,512', frequency: 10000 });
    const [drain] = drainThreads();
    burn(1000);
    const result = await session.stop();
    await untilFreed();
    console.log(JSON.stringify({ drain: Number(drain), pid: process.pid, ...result }));`);
  const { samples } = await read(output);
  expect(printed).toMatchObject({ lost: 0, samples: samples.length, drain: expect.any(Number) });
  expect(printed.bytes).toBeGreaterThan(4 << 20);
  const threads = new Set(samples.map(({ tid }) => tid));
  expect([threads.has(printed.pid), threads.has(printed.drain)]).toEqual([true, false]);
});

test('a flight recorder dumps on request, and outlives a dump that fails', async () => {
  const dump = join(scratch(), 'dump.data');
  const { printed } = inProcess(`
    const session = await perf.startRecording({ ...options, overwrite: true });
    const startMs = usedMs();
    burn(50);
    const failure = await session.dump('/no/such/folder/dump').catch((error) => error.code);
    const file = await session.dump(${JSON.stringify(dump)});
    await session.disable();
    const enabledMs = usedMs() - startMs;
    burn(200);
    const { files } = await session.stop();
    console.log(JSON.stringify({ failure, file, enabledMs, last: files[1] }));`);
  expect(printed).toMatchObject({
    failure: 'ERR_IO',
    file: { path: dump, samples: (await read(dump)).samples.length },
  });
  expect(printed.file.samples).toBeGreaterThan(100);
  // At four samples a millisecond, the work after disable() would add 800.
  expect(printed.last.samples).toBeLessThan(4 * printed.enabledMs + 200);
});

describe('everything is freed', () => {
  test('when the start fails', () => {
    const { printed } = inProcess(`
      const error = await perf.startRecording({ ...options, output: '/no/such/folder/perf.data' }).catch((error) => error);
      await untilFreed();
      console.log(JSON.stringify(error.code));`);
    expect(printed).toBe('ERR_IO');
  });

  test('when a session is collected, and its file is finished', async () => {
    const source = `
      const before = await perf.startRecording(options).then(() => held());
      await untilFreed();
      console.log(before);`;
    const { output, printed } = inProcess(source, ['--expose-gc']);
    expect(printed).toBeGreaterThan(0);
    expect((await read(output)).warnings).toEqual([]);
  });

  test('when its worker is terminated', async () => {
    const inWorker = `
      require(${JSON.stringify(join(__dirname, '..', '..'))}).startRecording(require('node:worker_threads').workerData).then((session) => {
        globalThis.session = session;
        require('node:worker_threads').parentPort.postMessage('recording');
        for (;;);
      });`;
    const { output, printed } = inProcess(`
      const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(inWorker)}, { eval: true, workerData: options });
      await require('node:events').once(worker, 'message');
      const before = held();
      burn(30);
      await worker.terminate();
      await untilFreed();
      console.log(before);`);
    expect(printed).toBeGreaterThan(0);
    expect((await read(output)).samples.length).toBeGreaterThan(0);
  });
});

test('a recording neither keeps the process alive nor listens for signals', () => {
  const { printed } = inProcess(`
    globalThis.session = await perf.startRecording(options);
    console.log(JSON.stringify(process.eventNames().filter((name) => /^SIG(INT|TERM|USR2)/.test(String(name)))));`);
  expect(printed).toEqual([]);
});
