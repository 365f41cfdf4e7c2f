// Each test makes threads of the addon meet. ThreadSanitizer judges; the assertions show that they did meet.
const { resultOf } = require('./scenario');

test('the drain thread unwinds and compresses while it is given orders', () => {
  const samples = resultOf(async (perf, { burn }) => {
    const record = async (options) => {
      const session = await perf.startRecording({ events: ['cpu-clock'], js: false, callGraph: 'auto', ...options });
      burn(100);
      await session.dump();
      await session.disable();
      await session.enable();
      burn(100);
      return (await session.stop()).samples;
    };
    return Promise.all([
      record({ output: 'switched.data', switchOutput: true, compression: true }),
      record({ output: 'flight.data', overwrite: true }),
      record({ output: 'threads.data', switchOutput: true, threads: true, mmapPages: 64 }),
    ]);
  });
  expect(Math.min(...samples)).toBeGreaterThan(0);
});

test('workloads are released, killed and reaped at once', () => {
  const endings = resultOf(async (perf) => {
    const events = ['task-clock'];
    const stopper = new AbortController();
    const killed = perf.record({ command: ['sleep', '1000'], events, signal: stopper.signal, js: false });
    const runs = await Promise.all(
      [0, 1, 2].map((code) => perf.stat({ command: ['sh', '-c', `exit ${code}`], events })),
    );
    const missing = await perf.stat({ command: ['/dev/null'], events }).catch((error) => error.code);
    stopper.abort();
    return [...runs.map((run) => run.exitCode), missing, (await killed).signal];
  });
  expect(endings).toEqual([0, 1, 2, 'ERR_COMMAND_NOT_EXECUTABLE', 'SIGTERM']);
});

test('intervals are taken while their thread reads more', () => {
  const times = resultOf(async (perf) => {
    const times = [];
    for await (const { timeNs } of perf.statIntervals({ pid: process.pid, events: ['task-clock'], intervalMs: 1 })) {
      if (times.push(timeNs) === 100) return times;
    }
  });
  expect(new Set(times).size).toBe(100);
});

test('symbols are read in the thread pool, for several readers at once', () => {
  const named = resultOf(async (perf, { burn }) => {
    const session = await perf.startRecording({ events: ['cpu-clock'], js: false, callGraph: true });
    burn(100);
    const { output } = await session.stop();
    const profiles = await Promise.all([perf.loadProfile(output), perf.loadProfile(output)]);
    return profiles.map((profile) => profile.toFolded().includes('node::'));
  });
  expect(named).toEqual([true, true]);
});

test('workers log their code while the log is compacted, the profiler reads it, and they end', () => {
  const scenario = async (perf, { root, inWorker, until }) => {
    const { gunzipSync } = require('node:zlib');
    let isNamed = false;
    const onProfile = ({ pprof }) => (isNamed ||= gunzipSync(pprof).includes('JS:afterwards'));
    const profiler = require(`${root}/dist/service`).startProfiler({ intervalMs: 200, onProfile });
    await profiler.ready;
    // Together these names are more than the log holds.
    const compile = async (_, { root }) => {
      require(`${root}/dist/register`);
      for (let count = 0; count < 800; count++) eval(`(function ${'f'.repeat(500)}${count}() {})`)();
    };
    await Promise.all([1, 2].map(async () => (await inWorker(compile)).terminate()));
    const afterwards = eval('(function afterwards() { for (let i = 0; i < 2e6; i++); })');
    await until(() => afterwards() ?? isNamed);
    return (await profiler.stop()).state;
  };
  expect(resultOf(scenario, { PERF_NODE_JIT_LOG_KB: '512' })).toBe('closed');
});

test('a worker is terminated while it records, counts at intervals and waits for a workload', () => {
  const before = resultOf(async (perf, { inWorker, openEvents, until }) => {
    const { existsSync, readFileSync } = require('node:fs');
    const worker = await inWorker(async (perf, { burn, until }) => {
      const events = ['task-clock'];
      const command = ['sh', '-c', 'echo $$ >draft && mv draft pid && exec sleep 100'];
      globalThis.held = [
        await perf.startRecording({ events, callGraph: 'auto' }),
        await perf.statIntervals({ command, events, intervalMs: 1, stdio: 'ignore' }).next(),
      ];
      await until(() => require('node:fs').existsSync('pid'));
      burn(50);
    });
    const before = openEvents();
    await worker.terminate();
    // The workload's thread gets news for an environment that is gone.
    const pid = Number(readFileSync('pid', 'utf8'));
    process.kill(pid);
    await until(() => openEvents() === 0 && !existsSync(`/proc/${pid}`));
    return before;
  });
  expect(before).toBeGreaterThan(1);
});

test('a recording is collected while its thread works', () => {
  const before = resultOf(async (perf, { burn, openEvents, until }) => {
    const before = await perf.startRecording({ events: ['cpu-clock'], js: false, callGraph: 'auto' }).then(openEvents);
    burn(50);
    await until(() => globalThis.gc() ?? openEvents() === 0);
    return before;
  });
  expect(before).toBeGreaterThan(0);
});
