const { readdirSync } = require('node:fs');
const { capabilities } = require('../..');
const { startProfiler } = require('../../dist/service');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { scratch } = require('../support/scratch');
const { outcomeOf, play, readPprof, scenarioCommand } = require('./support');

async function profileWork({ startProfiler }, { descriptors, readZeros, spin, until }) {
  const threads = () => require('node:fs').readdirSync('/proc/self/task');
  await require('node:fs/promises').access('/');
  const before = threads();
  const windows = [];
  const onProfile = (window) => windows.push({ ...window, pprof: [...window.pprof] });
  const profiler = startProfiler({ frequency: 499, intervalMs: 200, labels: { service: 'shop' }, onProfile });
  const ready = await profiler.ready;
  const own = threads().filter((tid) => !before.includes(tid));
  const running = descriptors();
  function checkout() {
    spin(1e6);
    readZeros();
  }
  await until(() => windows.filter(({ quality }) => quality.samples > 5).length >= 2, checkout);
  const stopped = await profiler.stop();
  const left = descriptors().filter((name) => /perf_event|deleted/.test(name) && !name.includes('jitlog'));
  return { ready, stopped, windows, own, running, left, threadsLeft: threads().filter((tid) => own.includes(tid)) };
}

for (const { major, path, need } of NODES) {
  needs(need).describe(`on Node ${major}`, () => {
    const TMPDIR = scratch();
    let outcome;
    let profiles;
    beforeAll(() => {
      outcome = outcomeOf(scenarioCommand(profileWork, path), { env: { TMPDIR }, cwd: TMPDIR });
      profiles = outcome.windows.map(({ pprof }) => readPprof(pprof));
    });
    const stacks = (profile) => profile.samples.map(({ stack }) => stack.toReversed().join(';'));

    test('each window is a pprof that starts where the last one ended', () => {
      const { ready, stopped, windows } = outcome;
      expect(ready.state).toBe('running');
      expect(stopped).toMatchObject({ state: 'closed', delivered: windows.length, dropped: 0 });
      windows.forEach(({ startMs, endMs, quality }, index) => {
        const { samples, ...header } = profiles[index];
        expect(header).toEqual({ types: ['samples/count', 'cpu/nanoseconds'], startMs, durationMs: endMs - startMs });
        expect(samples.reduce((sum, { count }) => sum + count, 0)).toBe(quality.samples);
        expect(samples.filter(({ labels }) => labels.service !== 'shop')).toEqual([]);
        if (index > 0) expect(startMs).toBe(windows[index - 1].endMs);
      });
    });

    test('later windows name JavaScript too, between native frames', () => {
      for (const profile of profiles.filter((_, index) => outcome.windows[index].quality.samples > 5).slice(0, 2)) {
        expect(stacks(profile)).toContainEqual(expect.stringMatching(/node::.*;JS:(spin|readZeros) .*work\.js/));
      }
    });

    needs({ 'kernel samples': capabilities().kernel.available }).test('a stack goes on into the kernel', () => {
      expect(profiles.flatMap(stacks)).toContainEqual(
        expect.stringMatching(/JS:readZeros .*node::fs::Read.*;vfs_read/),
      );
    });

    test("the profiler's threads are not in the profile", () => {
      expect(outcome.own.length).toBeGreaterThanOrEqual(2);
      const sampled = profiles.flatMap(({ samples }) => samples.map(({ labels }) => labels.tid));
      expect(sampled.filter((tid) => outcome.own.includes(tid))).toEqual([]);
    });

    test('its file has no name, and nothing is left', () => {
      expect(outcome.running).toContainEqual(expect.stringMatching(/\/#\d+ \(deleted\)$/));
      expect([outcome.left, outcome.threadsLeft, readdirSync(TMPDIR)]).toEqual([[], [], []]);
    });
  });
}

test('a throwing or slow callback drops windows and says so; an idle window is an empty profile', () => {
  const { threw, slow, stopped, next } = play(async ({ startProfiler }, { until }) => {
    let release, next;
    const calls = [
      () => JSON.parse('{'),
      () => new Promise((resolve) => (release = resolve)),
      (window) => (next = { ...window, pprof: [...window.pprof] }),
    ];
    const profiler = startProfiler({ frequency: 1, intervalMs: 100, onProfile: (window) => calls.shift()?.(window) });
    await until(() => profiler.status.dropped === 1);
    const threw = profiler.status;
    await until(() => profiler.status.dropped >= 3);
    const slow = profiler.status;
    release();
    await until(() => next);
    return { threw, slow, next, stopped: await profiler.stop() };
  });
  expect(threw).toMatchObject({ state: 'running', delivered: 0, lastDrop: expect.stringMatching(/failed: .*JSON/) });
  expect(slow).toMatchObject({ delivered: 0, lastDrop: expect.stringMatching(/still busy/) });
  expect(next.droppedBefore).toBe(slow.dropped - 1);
  expect(stopped.dropped).toBe(slow.dropped);
  expect(readPprof(next.pprof)).toMatchObject({ types: ['samples/count', 'cpu/nanoseconds'], samples: [] });
});

test('it ends with the worker that started it, stops on a signal, and lets the process end', () => {
  const outcome = play(async ({ startProfiler }, { perfEvents, until }) => {
    const { Worker } = require('node:worker_threads');
    const service = Object.keys(require.cache).find((path) => /service.index\.js/.test(path));
    const worker = new Worker(
      `require('${service}').startProfiler({ onProfile() {} }).ready.then(({ state }) =>
        require('node:worker_threads').parentPort.postMessage(state));
      setInterval(() => {}, 1000);`,
      { eval: true },
    );
    const [inWorker] = await require('node:events').once(worker, 'message');
    await worker.terminate();
    await until(() => perfEvents() === 0);

    const aborted = await startProfiler({ onProfile() {}, signal: AbortSignal.abort() }).ready;
    const controller = new AbortController();
    const early = startProfiler({ onProfile() {}, signal: controller.signal });
    controller.abort();
    await until(() => early.status.delivered === 1);
    const handlers = process.eventNames().filter((name) => String(name).startsWith('SIG'));
    const leftRunning = await startProfiler({ onProfile() {} }).ready;
    return { states: [inWorker, aborted.state, early.status.state, leftRunning.state], handlers };
  });
  expect(outcome).toEqual({ states: ['running', 'closed', 'closed', 'running'], handlers: [] });
});

test.each([
  [{}, 'needs an onProfile'],
  [{ onProfile() {}, frequency: 0 }, 'frequency must be a whole number'],
  [{ onProfile() {}, intervalMs: 10 }, 'intervalMs must be a whole number'],
  [{ onProfile() {}, labels: { a: 1 } }, 'labels must be'],
])('%j is refused', (options, message) => expect(() => startProfiler(options)).toThrow(message));
