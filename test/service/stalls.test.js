const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { play, scenarioCommand } = require('./support');

async function stallTwice({ registerOpenTelemetry, registerPrometheus, startProfiler }, { burn, sleep, until }) {
  const { MeterProvider, MetricReader } = require('@opentelemetry/sdk-metrics');
  const { register } = require('prom-client');
  const reader = new MetricReader();
  const meter = new MeterProvider({ readers: [reader] }).getMeter('test');
  const stalls = [];
  const onStall = async (stall) => {
    stalls.push(stall);
    throw new Error('mine');
  };
  const profiler = startProfiler({ stallMs: 200, labels: { service: 'shop' }, onStall });
  const metrics = [registerPrometheus(register, { profiler }), registerOpenTelemetry(meter, { profiler })];
  await profiler.ready;
  function compute() {
    burn(300);
  }
  function block() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
  }
  const planted = [];
  for (const work of [compute, block]) {
    await sleep(20);
    const startMs = Date.now();
    profiler.withLabels({ job: work.name }, work);
    planted.push({ startMs, durationMs: Date.now() - startMs });
    await until(() => stalls.some(({ labels }) => labels.job === work.name));
  }
  const { status } = profiler;
  const collected = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
  const published = {
    prometheus: (await register.metrics()).split('\n').filter((line) => line.startsWith('perf_loop')),
    openTelemetry: collected
      .filter(({ descriptor }) => /loop/.test(descriptor.name))
      .map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints[0].value]),
  };
  const heard = [...stalls];
  for (const each of metrics) each.close();
  await profiler.stop();
  return { stalls: heard, planted, status, published };
}

for (const { major, path, need } of [NODES[0], NODES.at(-1)]) {
  needs(need).describe(`on Node ${major}`, () => {
    let outcome;
    beforeAll(() => void (outcome = play(stallTwice, path)));

    test.each([
      ['compute', 0, (stall) => stall.onCpuMs / 300],
      ['block', 1, (stall) => stall.offCpuMs / 1500],
    ])('a stall in %s has its time, its stack and its labels', (job, index, share) => {
      const [stall, ...more] = outcome.stalls.filter(({ labels }) => labels.job === job);
      const planted = outcome.planted[index];
      expect([stall.labels, stall.ongoing, more]).toEqual([{ service: 'shop', job }, false, []]);
      expect(stall.commonStack.map(({ name }) => name)).toContain(job);
      expect(Math.abs(stall.startMs - planted.startMs)).toBeLessThan(planted.durationMs / 4);
      expect(Math.abs(stall.durationMs / planted.durationMs - 1)).toBeLessThan(0.25);
      expect(share(stall)).toBeGreaterThan(0.75);
    });

    test('stalls are a metric, and a failing callback is only a warning', () => {
      const { stalls, status, published } = outcome;
      const totalMs = stalls.reduce((sum, { durationMs }) => sum + durationMs, 0);
      expect(status).toMatchObject({ state: 'running', delivered: 0, stalls: { count: stalls.length, totalMs } });
      expect(status.warnings).toContain('onStall failed: mine');
      expect(published).toEqual({
        prometheus: [`perf_loop_stalls_total ${stalls.length}`, `perf_loop_stall_time_seconds_total ${totalMs * 1e-3}`],
        openTelemetry: [
          ['perf.loop.stalls', stalls.length],
          ['perf.loop.stall.time', totalMs * 1e-3],
        ],
      });
    });
  });
}

async function hang({ createMeter, startProfiler }) {
  const app = require('express')().use(createMeter().middleware());
  const profiler = startProfiler({ stallFd: 2 });
  await profiler.ready;
  app.get('/orders/:id', () => profiler.withLabels({ tenant: 'a\nb' }, require(process.env.HANG)));
  const server = app.listen(0, '127.0.0.1', () =>
    require('node:http').get(`http://127.0.0.1:${server.address().port}/orders/7`),
  );
}

test.each([
  ['a loop', 'for (;;);'],
  ['a wait', 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);'],
])('%s that never ends is written to a descriptor, with its request, and again later', async (_, body) => {
  const HANG = `${scratch({ 'hang.js': `module.exports = function forever() {\n${body}\n};` })}/hang.js`;
  const child = start(scenarioCommand(hang), { env: { HANG } });
  const report =
    /event loop of process \d+ is stalled: \d+ ms so far, .*; method="GET" route="\/orders\/:id" tenant="a\\nb"\n( {4}at .*\n)*? {4}at forever \(.*hang\.js:\d\)\n/;
  try {
    await until(() => report.test(child.output.stderr) && child.output.stderr.split('is stalled').length > 2);
  } finally {
    child.kill('SIGKILL');
    expect((await child.done).stderr).toMatch(report);
  }
});

test('a loop that hung before the profiler was ready is written with its stack', async () => {
  const child = start(
    scenarioCommand(async ({ startProfiler }, { sleep }) => {
      await sleep(1);
      startProfiler({ stallFd: 2 });
      (function forever() {
        for (;;);
      })();
    }),
  );
  const report = /so far, since before the profiler was ready\n {4}at forever /;
  try {
    await until(() => report.test(child.output.stderr));
  } finally {
    child.kill('SIGKILL');
    expect((await child.done).stderr).toMatch(report);
  }
});

test('the stack that is written is the heaviest known one, however much of the stall has none', () => {
  const { stallText } = require('../../dist/service/profiler/stall-text');
  const stacks = [
    { ms: 90, work: 'blocked', frames: [] },
    { ms: 10, work: 'own', frames: [{ name: 'spin', file: '/a.js', line: 3 }] },
  ];
  const stall = { pid: 1, tid: 1, durationMs: 100, earlierMs: 0, onCpuMs: 10, commonStack: [], stacks };
  expect(stallText(stall, {})).toMatch(/10 ms of it on the CPU\n {4}at spin \(\/a.js:3\)\n$/);
});

test('work in other threads, which labels and stalls do not cover, gives warnings', () => {
  const { window, status } = play(async ({ startProfiler }, { until }) => {
    const { Worker } = require('node:worker_threads');
    let window;
    const profiler = startProfiler({ stallMs: 1000, onProfile: ({ warnings }) => (window = warnings) });
    await profiler.ready;
    const worker = new Worker('for (;;);', { eval: true });
    await until(() => profiler.status.warnings.some((warning) => warning.includes('Other threads')));
    await worker.terminate();
    const pbkdf2 = require('node:util').promisify(require('node:crypto').pbkdf2);
    await profiler.withLabels({ job: 'hash' }, async () => {
      for (const before = process.cpuUsage(); process.cpuUsage(before).user < 1e6;)
        await pbkdf2('a', 'b', 100_000, 64, 'sha512');
    });
    return { status: await profiler.stop(), window };
  });
  expect(status.warnings).toContainEqual(expect.stringMatching(/^stalls are watched for only in the thread that/));
  expect(window).toContainEqual(expect.stringMatching(/% of the CPU time is in workers or the libuv pool/));
});

test('only a profiler that watches for stalls has that metric', async () => {
  const { registerPrometheus, startProfiler } = require('../../dist/service');
  const profiler = startProfiler({ onProfile() {}, signal: AbortSignal.abort() });
  expect(() => registerPrometheus(require('prom-client').register, { profiler })).toThrow('must watch for stalls');
  await profiler.stop();
});
