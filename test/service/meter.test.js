const { createMeter } = require('../../dist/service');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { UNIT } = require('./fixtures/work');
const { play } = require('./support');

/** Page faults stand in for work: unlike time, they do not change with the machine's load. */
async function attribution({ createMeter }, { fault, sleep, perfEvents, promisesAreHooked }) {
  const { AsyncResource } = require('node:async_hooks');
  const meter = createMeter({ events: 'page-faults' });
  const faults = ({ counts }) => counts['page-faults'].value;
  const ways = {
    direct: (work) => work(),
    await: async (work) => work(await null),
    thenable: (work) => ({ then: (done) => done(work()) }),
    nextTick: (work) => new Promise((done) => process.nextTick(() => done(work()))),
    microtask: (work) => new Promise((done) => queueMicrotask(() => done(work()))),
    timer: (work) => new Promise((done) => setTimeout(() => done(work()), 1)),
    immediate: (work) => new Promise((done) => setImmediate(() => done(work()))),
    file: (work) => new Promise((done) => require('node:fs').stat('/', () => done(work()))),
  };
  const interleaved = {};
  for (const [name, way] of Object.entries(ways)) {
    const run = (units) => meter.run(() => way(() => fault(units)));
    await run(1);
    interleaved[name] = (await Promise.all([run(1), run(10), way(() => fault(3))])).slice(0, 2).map(faults);
  }

  let inner;
  const outer = await meter.run(async () => {
    fault(1);
    inner = await meter.run(async () => {
      fault(2);
      // It outlives the inner run.
      setImmediate(() => fault(4));
    });
    await new Promise(setImmediate);
  });

  let bound;
  const owner = meter.run(() => new Promise((done) => (bound = AsyncResource.bind(() => done(fault(2))))));
  const caller = await meter.run(() => {
    bound();
    fault(1);
  });

  const before = meter.totals();
  const failure = await meter.run(() => Promise.reject(new Error(`failed ${fault(1)}`))).catch(({ code }) => !code);
  await meter.run(() => void setTimeout(() => fault(3), 1));
  await sleep(1);
  const after = meter.totals();
  const gained = (part) => after[part]['page-faults'].value - before[part]['page-faults'].value;

  const open = [perfEvents(), await promisesAreHooked()];
  meter.close();
  return {
    interleaved,
    nested: [outer, inner].map(faults),
    bound: [await owner, caller].map(faults),
    totals: [gained('attributed'), gained('unattributed')],
    failure,
    resources: { open, closed: [perfEvents(), await promisesAreHooked()] },
  };
}

const units = (faults) => faults.map((count) => Math.round(count / UNIT));

for (const { major, path, need } of NODES) {
  needs(need).describe(`on Node ${major}`, () => {
    let outcome;
    beforeAll(() => void (outcome = play(attribution, path)));

    test.each(['direct', 'await', 'thenable', 'nextTick', 'microtask', 'timer', 'immediate', 'file'])(
      'interleaved runs each get their own work: %s',
      (way) => expect(units(outcome.interleaved[way])).toEqual([1, 10]),
    );

    test('a run includes those inside it, and what they leave behind', () => {
      expect(units(outcome.nested)).toEqual([7, 2]);
    });

    test('a bound callback is charged to its own run, not to the caller', () => {
      expect(units(outcome.bound)).toEqual([2, 1]);
    });

    test('a failed run is attributed, and work after the end of a run is not', () => {
      expect(outcome.failure).toBe(true);
      expect(units(outcome.totals)).toEqual([1, 3]);
    });

    test('closing leaves neither hook nor descriptor', () => {
      expect(outcome.resources).toEqual({ open: [1, true], closed: [0, false] });
    });
  });
}

test('the pool is reported as other threads, and waiting as nothing', () => {
  const { run, totals, poolMs } = play(async ({ createMeter }) => {
    const pbkdf2 = require('node:util').promisify(require('node:crypto').pbkdf2);
    const meter = createMeter({ events: ['task-clock'] });
    const start = process.cpuUsage();
    const { counts } = await meter.run(() => pbkdf2('a', 'b', 300_000, 64, 'sha512'));
    const { user, system } = process.cpuUsage(start);
    return { run: counts['task-clock'], totals: meter.totals(), poolMs: (user + system) / 1000 };
  });
  expect(run).toMatchObject({ status: 'counted', unit: 'msec', runningNs: run.enabledNs });
  expect(run.value).toBeLessThan(poolMs / 4);
  expect(totals.otherThreadsMs).toBeGreaterThan(poolMs * 0.75);
});

test('a worker has a meter of its own, which goes with it; a forgotten meter is collected', () => {
  const outcome = play(async ({ createMeter }, { perfEvents, promisesAreHooked, until }) => {
    const { Worker } = require('node:worker_threads');
    const [service, work] = Object.keys(require.cache).filter((path) => /service.(index|fixtures.work)\.js/.test(path));
    const worker = new Worker(
      `const meter = (globalThis.meter = require('${service}').createMeter({ events: 'page-faults' }));
      meter.run(async () => require('${work}').fault(await 5)).then(({ counts }) =>
        require('node:worker_threads').parentPort.postMessage(counts['page-faults'].value));
      setInterval(() => {}, 1000);`,
      { eval: true },
    );
    const [faults] = await require('node:events').once(worker, 'message');
    await worker.terminate();
    const afterWorker = perfEvents();
    createMeter({ events: 'page-faults' });
    await until(() => perfEvents() === 0, globalThis.gc);
    return { faults, afterWorker, hooked: await promisesAreHooked() };
  });
  expect(outcome).toMatchObject({ afterWorker: 0, hooked: false });
  expect(units([outcome.faults])).toEqual([5]);
});

test('a run that outlasts the meter, or follows it, has its result and no value', async () => {
  const meter = createMeter({ events: 'task-clock,page-faults' });
  const during = await meter.run(async () => meter.close());
  const after = await meter.run(() => 7);
  expect(after.result).toBe(7);
  for (const { counts } of [during, after]) {
    expect(Object.keys(counts)).toEqual(['task-clock', 'page-faults']);
    expect(counts['task-clock']).toMatchObject({ value: null, unit: 'msec', reason: expect.stringMatching(/closed/) });
  }
  expect(meter.status).toEqual({ state: 'closed' });
  expect(meter.totals().attributed['task-clock'].value).toBeGreaterThan(0);
});

test('a mistake in the call throws, and an event that this machine lacks does not', async () => {
  expect(() => createMeter({ events: 5 })).toThrow('events must be');
  expect(() => createMeter({ events: '{cycles' })).toThrow(expect.objectContaining({ code: 'ERR_EVENT_SYNTAX' }));
  const meter = createMeter({ events: 'absent/a=1,b=2/,task-clock' });
  expect(meter.status).toMatchObject({ state: 'unavailable', reason: expect.stringContaining('absent') });
  expect(Object.keys((await meter.run(() => 1)).counts)).toEqual(['absent/a=1,b=2/', 'task-clock']);
  await expect(meter.run(5)).rejects.toThrow('run takes a function');
});
