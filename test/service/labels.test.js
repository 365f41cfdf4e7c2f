const fc = require('fast-check');
const { capabilities } = require('../..');
const { LabelTable } = require('../../dist/service/labels/label-table');
const { SwitchLog } = require('../../dist/service/labels/switch-log');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { play, readPprof } = require('./support');

/** Two kinds of request, which differ in route, tenant and span, and whose work takes turns at each kind of pause. */
async function serve({ createMeter, startProfiler }, { burn, sleep, promisesAreHooked }) {
  const http = require('node:http');
  const { once } = require('node:events');
  const { trace } = require('@opentelemetry/api');
  const [express, fastify] = [require('express'), require('fastify')];
  const windows = [];
  const onProfile = ({ pprof, warnings }) => windows.push({ pprof: pprof.toString('base64'), warnings });
  const profiler = startProfiler({ frequency: 2999, intervalMs: 500, openTelemetry: true, onProfile });
  // After the profiler, which must find it all the same.
  new (require('@opentelemetry/sdk-trace-node').NodeTracerProvider)().register();
  await profiler.ready;
  // Its first call loads the package.
  burn(1);
  const meter = createMeter({ events: 'task-clock' });
  const pauses = [
    () => null,
    () => sleep(1),
    () => new Promise(setImmediate),
    () => require('node:fs/promises').stat('/'),
  ];
  function pause(kind) {
    return kind();
  }
  for (const kind of pauses) await pause(kind);
  async function light() {
    for (const kind of pauses) await pause(kind, burn(2));
  }
  async function heavy() {
    for (const kind of pauses) await pause(kind, burn(8));
  }
  const spans = {};
  const handle = (work, server) =>
    trace.getTracer('test').startActiveSpan(work.name, async (span) => {
      spans[span.spanContext().spanId] = { kind: work.name, traceId: span.spanContext().traceId };
      await profiler.withLabels({ tenant: work.name, server }, work);
      span.end();
      return 'done';
    });
  const servers = {
    express() {
      const app = express().use(meter.middleware(), express.json());
      app.get('/light/:id', async (_, response) => response.send(await handle(light, 'express')));
      app.post('/heavy/:id', async (_, response) => response.send(await handle(heavy, 'express')));
      return app.listen(0, '127.0.0.1');
    },
    async fastify() {
      const app = fastify().addHook('onRequest', meter.middleware());
      app.get('/light/:id', () => handle(light, 'fastify')).post('/heavy/:id', () => handle(heavy, 'fastify'));
      await app.listen({ port: 0, host: '127.0.0.1' });
      return app.server;
    },
  };
  for (const start of Object.values(servers)) {
    const server = await start();
    if (!server.listening) await once(server, 'listening');
    const client = async (method, kind) => {
      for (let id = 0; id < 8; id++) {
        const target = { host: '127.0.0.1', port: server.address().port, path: `/${kind}/${id}`, method };
        const request = http.request({ ...target, headers: { 'content-type': 'application/json' } });
        const [response] = await once(request.end(method === 'POST' ? '{}' : undefined), 'response');
        await once(response.resume(), 'end');
      }
    };
    await Promise.all([1, 2].flatMap(() => [client('GET', 'light'), client('POST', 'heavy')]));
    server.close();
  }
  meter.close();
  await profiler.stop();
  const manager = globalThis[Symbol.for('opentelemetry.js.api.1')].context;
  const isUnwrapped = manager.with === Object.getPrototypeOf(manager).with;
  manager.disable();
  return { windows, spans, isUnwrapped, hooked: await promisesAreHooked() };
}

const total = (samples) => samples.reduce((sum, { count }) => sum + count, 0);
const samplesOf = (windows) => windows.flatMap(({ pprof }) => readPprof(Buffer.from(pprof, 'base64')).samples);
const within = (name) => (sample) => sample.stack.some((frame) => frame.startsWith(`JS:${name} `));

// AsyncLocalStorage, on which OpenTelemetry stands, was rewritten between these two.
for (const { major, path, need } of [NODES[0], NODES.at(-1)]) {
  needs(need).describe(`on Node ${major}`, () => {
    let outcome;
    let work;
    beforeAll(() => {
      outcome = play(serve, path);
      const samples = samplesOf(outcome.windows);
      work = ['light', 'heavy'].flatMap((kind) => samples.filter(within(kind)).map((sample) => ({ ...sample, kind })));
    });

    test.each(['express', 'fastify'])('work of 1:4 comes out by route within a tenth, under %s', (server) => {
      // A pause costs both kinds the same.
      const burning = work.filter((sample) => !within('pause')(sample));
      const [light, heavy] = ['/light/:id', '/heavy/:id'].map((route) =>
        total(burning.filter(({ labels }) => labels.server === server && labels.route === route)),
      );
      expect(Math.abs(heavy / light / 4 - 1)).toBeLessThan(0.1);
    });

    test('under 1% of the samples have a label that is wrong or missing', () => {
      const isRight = ({ kind, labels: { method, route, tenant, span_id: spanId, trace_id: traceId } }) =>
        `${method} ${route} ${tenant}` === `${kind === 'light' ? 'GET' : 'POST'} /${kind}/:id ${kind}` &&
        outcome.spans[spanId]?.kind === kind &&
        outcome.spans[spanId].traceId === traceId;
      expect(total(work.filter(isRight)) / total(work)).toBeGreaterThan(0.99);
      expect(new Set(work.map(({ labels }) => labels.span_id)).size).toBeGreaterThan(60);
      expect(outcome.windows.flatMap(({ warnings }) => warnings).join()).not.toMatch(/label|span|too late/);
    });

    needs({ 'kernel samples': capabilities().kernel.available }).test('native and kernel frames have them too', () => {
      const stacks = work.filter(({ labels }) => labels.route).map(({ stack }) => stack.join(';'));
      expect(stacks).toContainEqual(expect.stringMatching(/vfs_read;.*perf_node::.*JS:heavy/));
    });

    test('stopping removes the hook and the wrapper', () => {
      expect(outcome).toMatchObject({ isUnwrapped: true, hooked: false });
    });
  });
}

test('labels nest, end with their call, and are bounded; a long request has its route before it ends', () => {
  const { windows, ...outcome } = play(async ({ createMeter, startProfiler }, fixtures) => {
    const { promisesAreHooked, until } = fixtures;
    const windows = [];
    const onProfile = ({ pprof, warnings }) => windows.push({ pprof: pprof.toString('base64'), warnings });
    const profiler = startProfiler({
      frequency: 999,
      intervalMs: 100,
      labels: { zone: 'a', tenant: 'none' },
      onProfile,
    });
    const traced = startProfiler({ frequency: 1, openTelemetry: true, onProfile });
    await Promise.all([profiler.ready, traced.ready]);
    await traced.stop();
    const named = (name) => eval(`(burn) => function ${name}() { burn(30); }`)(fixtures.burn);
    const result = await profiler.withLabels({ tenant: 'x', long: '😀'.repeat(300) }, async () => {
      await profiler.withLabels({ tenant: 'y', step: '1' }, async () => named('inner')(await null));
      named('outer')();
      return 7;
    });
    const failure = (call) =>
      Promise.resolve()
        .then(call)
        .catch(({ code, message }) => code ?? message);
    const many = Object.fromEntries(Array.from({ length: 17 }, (_, index) => [`n${index}`, '']));
    const failures = await Promise.all([
      failure(() => profiler.withLabels({ tenant: 'z' }, () => JSON.parse('{'))),
      failure(() => profiler.withLabels(many, () => {})),
      failure(() => profiler.withLabels({ id: 5 }, () => {})),
      failure(() => profiler.withLabels({})),
    ]);
    named('outside')();

    const meter = createMeter({ events: 'task-clock' });
    const measure = meter.middleware({ route: () => 'hidden' });
    const http = require('node:http');
    const server = http.createServer((request, response) =>
      measure(request, response, async () => {
        named('during')();
        const before = windows.length;
        await until(() => windows.length > before + 1);
        response.on('close', () => setImmediate(() => server.close(named('leftOver')()))).end();
      }),
    );
    await require('node:events').once(server.listen(0, '127.0.0.1'), 'listening');
    http.get({ host: '127.0.0.1', port: server.address().port, path: '/secret', agent: false }, (answer) =>
      answer.resume(),
    );
    await require('node:events').once(server, 'close');
    meter.close();
    await profiler.stop();
    return {
      windows,
      result,
      failures,
      afterStop: profiler.withLabels({ a: 'b' }, () => 8),
      hooked: await promisesAreHooked(),
    };
  });
  const invalid = 'ERR_INVALID_ARGUMENT';
  expect(outcome).toEqual({
    result: 7,
    failures: [expect.stringMatching(/JSON/), invalid, invalid, invalid],
    afterStop: 8,
    hooked: false,
  });
  expect(windows.flatMap(({ warnings }) => warnings)).toContainEqual(expect.stringMatching(/no context manager/));
  const task = { thread: expect.any(String), pid: expect.any(String), tid: expect.any(String), zone: 'a' };
  const long = '😀'.repeat(200);
  for (const [name, labels] of Object.entries({
    inner: { tenant: 'y', step: '1', long },
    outer: { tenant: 'x', long },
    outside: { tenant: 'none' },
    during: { tenant: 'none', method: 'GET', route: 'hidden' },
    leftOver: { tenant: 'none' },
  })) {
    const found = samplesOf(windows).filter((sample) => within(name)(sample) && !sample.labels.cut);
    expect(found.length).toBeGreaterThan(0);
    for (const sample of found) expect([name, sample.labels]).toEqual([name, { ...task, ...labels }]);
  }
});

test('a window has at most 64 names of labels and 1,000 values of each, but for the ids of spans', () => {
  const table = new LabelTable();
  const admitted = Array.from({ length: 1200 }, (_, id) =>
    table.admit({ user: `${id}`, span_id: `${id}`, [`n${id}`]: '' }),
  );
  const distinct = (name) => new Set(admitted.map((labels) => labels[name])).size;
  expect([distinct('user'), distinct('span_id'), admitted[1199].user]).toEqual([1001, 1200, '(other)']);
  expect(new Set(admitted.flatMap(Object.keys)).size).toBe(65);
  expect(table.admit({ user: '3' })).toEqual({ user: '3' });
  expect(table.warnings).toEqual([expect.stringMatching(/64 names/), expect.stringMatching(/'user' has over 1000/)]);
});

test('the log of switches gives the scope at a time, or says that it no longer knows', () => {
  const scopes = fc.array(fc.option(fc.nat(3), { nil: undefined }), { minLength: 1, maxLength: 40, size: 'max' });
  const property = fc.property(scopes, fc.nat(40), (entered, forgotten) => {
    const log = new SwitchLog(16);
    entered.forEach((scope, time) => log.add(time, scope));
    log.forgetBefore(forgotten);
    const oldest = Math.max(entered.length - 16, Math.min(forgotten, entered.length - 1));
    entered.forEach((scope, time) => {
      expect(log.reaches(time + 0.5)).toBe(time >= oldest);
      if (time >= oldest) expect(log.at(time + 0.5)).toBe(scope);
    });
  });
  fc.assert(property, { seed: 19, numRuns: 100 });
});

test('the log keeps its entries as it grows, also after it has wrapped around', () => {
  const log = new SwitchLog();
  for (let time = 0; time < 9000; time++) {
    log.add(time, `scope ${time}`);
    if (time === 900) log.forgetBefore(700);
  }
  const kept = Array.from({ length: 8300 }, (_, index) => 700 + index);
  expect(kept.filter((time) => log.at(time + 0.5) !== `scope ${time}`)).toEqual([]);
});

test('a long chain of promises takes one entry of the log', () => {
  const log = new SwitchLog(4);
  for (let time = 0; time < 100; time++) for (const [late, scope] of [[0, 'a'], [0.999]]) log.add(time + late, scope);
  expect([log.reaches(0), log.at(50.5), log.at(101)]).toEqual([true, 'a', undefined]);
});
