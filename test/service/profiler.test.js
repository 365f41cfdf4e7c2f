const { readdirSync } = require('node:fs');
const { transformSync } = require('esbuild');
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
  function checkout() {
    spin(1e6);
    readZeros();
  }
  await until(() => windows.filter(({ quality }) => quality.samples > 5).length >= 2, checkout);
  const stopped = await profiler.stop();
  const left = descriptors().filter((name) => /perf_event|deleted/.test(name) && !name.includes('jitlog'));
  return { ready, stopped, windows, own, left, threadsLeft: threads().filter((tid) => own.includes(tid)) };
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

    test('nothing is left', () => {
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

test('symbols and source maps are read once, and names go on when much new code has filled the reader', () => {
  const { code, map } = transformSync('export function original(n: number) {\n  while (n--);\n}', {
    ...{ loader: 'ts', format: 'cjs', sourcemap: true, sourcefile: 'source.ts' },
  });
  const cwd = scratch({ 'built.js': `${code}//# sourceMappingURL=built.js.map\n`, 'built.js.map': map });
  const scenario = async ({ startProfiler }, { descriptors, until }) => {
    const { gunzipSync } = require('node:zlib');
    const windows = [];
    const profiler = startProfiler({
      frequency: 499,
      intervalMs: 100,
      onProfile: ({ pprof }) => windows.push(gunzipSync(pprof)),
    });
    await profiler.ready;
    const { original } = require('./built.js');
    const nextWith = async (name, work) => {
      const from = windows.length + 1;
      await until(() => windows.slice(from).some((window) => window.includes(name)), work);
      return String(windows.slice(from).find((window) => window.includes(name)));
    };
    const mapped = async () => /source\.ts:1/.test(await nextWith('JS:original', () => original(1e7)));
    const pipes = () => descriptors().filter((name) => name.startsWith('pipe:'));
    const first = await mapped();
    require('node:fs').rmSync('built.js.map');
    const withoutFile = await mapped();

    const earlier = pipes();
    const kept = [];
    const makeCode = () => {
      for (let count = 0; count < 200; count++) kept.push(eval(`(function f${'_'.repeat(500)}${kept.length}() {})`)());
    };
    await until(() => pipes().some((pipe) => !earlier.includes(pipe)), makeCode);
    const renewed = await nextWith('JS:afterwards', eval('(function afterwards() { for (let i = 0; i < 1e7; i++); })'));
    return { first, withoutFile, hasNative: renewed.includes('node::'), ...(await profiler.stop()) };
  };
  // A function that is only interpreted has no code to tell of.
  const outcome = outcomeOf(scenarioCommand(scenario).toSpliced(1, 0, '--always-sparkplug'), { cwd });
  expect(outcome).toMatchObject({ first: true, withoutFile: true, hasNative: true, state: 'closed', dropped: 0 });
});

test('a source map of 10 MB takes little memory, and fits under a small limit on the heap', () => {
  // Two million mappings on the first line. The function is on the second, and on line 42 of its source.
  const mappings = `AAAA${',CAAC'.repeat(2_000_000)};AAyCA`;
  const code = `//\nexports.hot = function hot(n) { while (n--); };\n//# sourceMappingURL=built.js.map\n`;
  const scenario = async ({ startProfiler }, { until }) => {
    const { gunzipSync } = require('node:zlib');
    let found;
    const onProfile = ({ pprof }) => (found ??= /JS:hot \S*\/(\w+\.\w+:\d+)/.exec(gunzipSync(pprof))?.[1]);
    const profiler = startProfiler({ intervalMs: 200, onProfile });
    await profiler.ready;
    await until(
      () => found,
      () => require('./built.js').hot(1e7),
    );
    await profiler.stop();
    return { found, peakMb: process.resourceUsage().maxRSS / 1024 };
  };
  const [small, large] = ['AAAA;AAyCA', mappings].map((mappings) => {
    const map = JSON.stringify({ version: 3, sources: ['source.ts'], names: [], mappings });
    const [node, ...args] = scenarioCommand(scenario);
    return outcomeOf([node, '--max-old-space-size=200', ...args], {
      cwd: scratch({ 'built.js': code, 'built.js.map': map }),
    });
  });
  expect([small.found, large.found]).toEqual(['source.ts:42', 'source.ts:42']);
  expect(large.peakMb - small.peakMb).toBeLessThan(60);
});

test.each([
  [{}, 'needs an onProfile'],
  [{ onProfile() {}, frequency: 0 }, 'frequency must be a whole number'],
  [{ onProfile() {}, intervalMs: 10 }, 'intervalMs must be a whole number'],
  [{ onProfile() {}, labels: { a: 1 } }, 'labels must be'],
  [{ stallMs: 1 }, 'length of a stall'],
  [{ stallFd: 999 }, 'stallFd must be an open'],
])('%j is refused', (options, message) => expect(() => startProfiler(options)).toThrow(message));
