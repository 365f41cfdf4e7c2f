const { readdirSync, readlinkSync, rmSync } = require('node:fs');
const { startLiveProfile } = require('../..');
const { READER_LIMITS } = require('../../dist/live/reader');
const { LiveSession } = require('../../dist/live/session');
const { Profile } = require('../../dist/profile/profile');
const { needs } = require('../support/needs');
const { ROOT, run, scriptCommand, until } = require('../support/run');
const { FAULTS, pages, REGISTER, script } = require('./targets');

const QUICK = { intervalMs: 100, privilege: 'user' };
const FLAT = { sort: 'symbol', children: false };

const entryOf = (profile, name) => profile.report(FLAT).entries.find(({ keys }) => keys.symbol.includes(name));
const samplesOf = (profile, name) => entryOf(profile, name)?.samples ?? 0;

/** Gives a function that waits for the next profile which satisfies a condition. */
function watcher(profiler) {
  const profiles = profiler[Symbol.asyncIterator]();
  return async (condition = () => true) => {
    for (;;) {
      const { value, done } = await profiles.next();
      if (done) return undefined;
      if (condition(value)) return value;
    }
  };
}

needs('gcc').describe('of a program that takes known page faults', () => {
  test('every sample arrives though nothing follows it, and then fades away', async () => {
    const target = await pages();
    const profiler = await startLiveProfile({ pid: target.pid, ...FAULTS, ...QUICK, decay: 0.5 });
    const next = watcher(profiler);
    await target.tell('first 800');
    let profile = await next(() => profiler.totals.samples >= 800);
    expect(profiler.totals).toEqual({ samples: 800, lost: 0 });
    expect(profile.report(FLAT).entries).toMatchObject([{ keys: { symbol: 'first' }, self: 100 }]);

    // Each profile is awaited before the next is due, so none is skipped.
    for (let before = samplesOf(profile, 'first'); before > 0; before = samplesOf(profile, 'first')) {
      profile = await next();
      expect(Math.abs(samplesOf(profile, 'first') - before / 2)).toBeLessThanOrEqual(0.5);
    }
    await profiler.stop();
  });

  test('the first profile is empty only after samples have had time to arrive', async () => {
    const target = await pages();
    const started = performance.now();
    const profiler = await startLiveProfile({ pid: target.pid, ...FAULTS, ...QUICK });
    const { quality } = await watcher(profiler)();
    expect(quality.samples > 0 || performance.now() - started > 2000).toBe(true);
    await profiler.stop();
  });

  test('a few early samples do not make the first profile, and do not fade while it waits for more', async () => {
    const target = await pages();
    const started = performance.now();
    const profiler = await startLiveProfile({ pid: target.pid, ...FAULTS, ...QUICK, decay: 0 });
    const first = watcher(profiler)().then(({ quality }) => [quality.samples, profiler.totals.samples]);
    await target.tell('first 3');
    const [shown, arrived] = await first;
    expect(performance.now() - started).toBeGreaterThan(2000);
    expect(shown).toBe(arrived);
    await profiler.stop();
  });

  test('a pause stops the sampling and the fading, and the end of the target brings a last profile', async () => {
    const target = await pages();
    const profiler = await startLiveProfile({ pid: target.pid, ...FAULTS, ...QUICK, callGraph: 'fp', decay: 0.99 });
    const next = watcher(profiler);
    for (const line of ['first 300', 'second 100']) await target.tell(line);
    await profiler.disable();
    await target.tell('second 500');
    await next(() => profiler.totals.samples >= 400);
    const [profile, later] = [await next(), await next()];
    expect(profiler.totals.samples).toBe(400);
    expect(profile.toFolded()).toMatch(/;main;first \d+\n/);
    expect(later.toFolded()).toBe(profile.toFolded());
    expect(profile.report({ sort: 'symbol', symbols: ['main', 'second'] }).entries).toMatchObject([
      { keys: { symbol: 'main' }, children: 100, self: 0 },
      { keys: { symbol: 'second' } },
    ]);
    expect(() => profile.report({ sort: 'time' })).toThrow('a live profile has no key time');

    const [{ instructions, events }] = await profiler.annotate('first');
    expect(instructions.map(({ shares }) => shares[0].samples).filter(Boolean)).toEqual([events[0].samples]);
    // On a slow machine some have faded before the pause, and each step rounds.
    expect(Math.abs(events[0].samples - samplesOf(profile, 'first'))).toBeLessThan(10);

    await profiler.enable();
    await target.tell('second 50');
    await target.end();
    expect(await next(() => false)).toBeUndefined();
    expect(profiler.totals.samples).toBeGreaterThanOrEqual(450);
    expect(profiler.totals.samples).toBeLessThan(500);
    await expect(profiler.annotate('first')).rejects.toMatchObject({ code: 'ERR_CLOSED' });
  });

  test('leaving the loop, a signal and a failed start each free all descriptors', async () => {
    const target = await pages();
    const options = { pid: target.pid, ...FAULTS, ...QUICK };
    const count = () => readdirSync('/proc/self/fd').length;
    const leave = async () => {
      const profiler = await startLiveProfile(options);
      await target.tell('first 10');
      for await (const profile of profiler) if (profile.quality.samples > 0) break;
    };
    await leave();
    const before = count();
    await leave();
    const stopping = new AbortController();
    for await (const profile of await startLiveProfile({ ...options, signal: stopping.signal }))
      stopping.abort(profile);
    await expect(startLiveProfile({ ...options, kallsyms: '/nowhere' })).rejects.toThrow('cannot read /nowhere');
    await expect(startLiveProfile({ ...options, events: ['nothing'] })).rejects.toThrow('nothing');
    await until(() => count() <= before);
  });
});

describe('JavaScript', () => {
  /** The first profile that satisfies `condition`, of a function that is compiled after the start. */
  async function profileOf(flags, condition) {
    const target = await script(flags);
    const profiler = await startLiveProfile({ pid: target.pid, ...QUICK });
    const [profile] = await Promise.all([watcher(profiler)(condition), target.tell('madeLater')]);
    await profiler.stop();
    rmSync(`/tmp/perf-${target.pid}.map`, { force: true });
    return profile;
  }

  test.each([
    ['perf-node/register', REGISTER],
    ['a perf map', ['--perf-basic-prof']],
    ['its heap', []],
  ])('is named through %s', async (_, flags) => {
    const profile = await profileOf(flags, (each) => entryOf(each, 'madeLater'));
    expect(entryOf(profile, 'madeLater').keys.symbol).toMatch(/^JS:madeLater made\.js:1/);
  });

  test('without names comes with what to restart it with, also once nothing more is sampled', async () => {
    const target = await script([]);
    const profiler = await startLiveProfile({ pid: target.pid, ...QUICK, decay: 0.99, jsNames: 'preload' });
    const next = watcher(profiler);
    const spun = target.tell('spin');
    const advised = await next(({ warnings }) => /generated code/.test(warnings));
    expect(advised.warnings.join()).toContain('start it with `-r perf-node/register`');
    let [earlier, later, before] = [undefined, advised, undefined];
    while (before !== profiler.totals.samples) {
      [earlier, before] = [later, profiler.totals.samples];
      later = await next();
    }
    await Promise.all([profiler.stop(), spun]);
    expect(later.warnings).toEqual(earlier.warnings);
  });
});

describe('a reader that is full', () => {
  const CONTENTS = { stacks: true, addresses: false, sources: false, timeline: false, branches: false, traces: false };
  const start = (options, limits = { frames: 0, describedBytes: 0 }) =>
    LiveSession.start({ ...QUICK, ...options }, CONTENTS, { get: () => undefined }, limits);

  /** Goes on until the reader that was being fed has been replaced and closed. */
  async function renewal(session) {
    const old = session.readers.at(-1);
    while (session.readers.includes(old)) await session.next();
  }

  needs('gcc').test('is replaced without losing or repeating a sample', async () => {
    const target = await pages();
    const session = await start({ pid: target.pid, ...FAULTS, decay: 0.99 });
    for (let round = 0; round < 3; round++) await Promise.all([target.tell('first 2000'), renewal(session)]);
    await session.stop();
    expect(session.totals).toEqual({ samples: 6000, lost: 0 });
    expect(session.latest.functions.map(({ name }) => name)).toEqual(['first']);
  });

  needs('gcc').test('hands on its symbol tables, which the last reader closes', async () => {
    const target = await pages();
    const program = readlinkSync(`/proc/${target.pid}/exe`);
    const session = await start({ pid: target.pid, ...FAULTS }, READER_LIMITS);
    const imageAfterSamples = async () => {
      const expected = session.totals.samples + 10;
      await target.tell('first 10');
      while (session.totals.samples < expected) await session.next();
      const { binaries } = session.readers.at(-1).resolver.machine;
      return [...binaries.all()].find(({ name }) => name === program).loadedImage;
    };
    const image = await imageAfterSamples();
    session.readers[0].isFull = () => true;
    await renewal(session);
    expect(await imageAfterSamples()).toBe(image);
    const { fd } = image.files.main.file;
    expect(readlinkSync(`/proc/self/fd/${fd}`)).toBe(program);
    await session.stop();
    expect(image.owners).toBe(0);
  });

  test('hands on the names of JavaScript', async () => {
    const target = await script(REGISTER);
    const session = await start({ pid: target.pid, decay: 0.99 });
    for (const name of ['before', 'after']) await Promise.all([target.tell(name), renewal(session)]);
    await session.stop();
    const profile = new Profile(session.latest);
    expect(['JS:before', 'JS:after'].filter((name) => samplesOf(profile, name) === 0)).toEqual([]);
  });
});

/** Options, as source text, for a process that costs nothing to watch. */
const idleTarget = async () => JSON.stringify({ ...QUICK, pid: (await pages()).pid });

needs('gcc').test('it profiles its own process by default, and keeps it alive only while awaited', async () => {
  const source = `
    globalThis.idle = await perf.startLiveProfile(${await idleTarget()});
    for await (const profile of await perf.startLiveProfile(${JSON.stringify(QUICK)})) {
      if (profile.quality.samples > 0) break;
    }
    console.log('seen');`;
  expect(run(scriptCommand(source))).toMatchObject({ status: 0, stdout: 'seen\n', stderr: '' });
});

needs('gcc').test('a worker that is terminated, and a profiler that is collected, leave nothing open', async () => {
  const options = await idleTarget();
  const inWorker = `(async () => {
    for await (const profile of await require(${JSON.stringify(ROOT)}).startLiveProfile(${options}))
      require('worker_threads').parentPort.postMessage(profile.events);
  })()`;
  const source = `
    const isOurs = (fd) => { try { return /perf_event/.test(fs.readlinkSync('/proc/self/fd/' + fd)); } catch {} };
    const open = () => fs.readdirSync('/proc/self/fd').some(isOurs);
    const worker = new worker_threads.Worker(${JSON.stringify(inWorker)}, { eval: true });
    await events.once(worker, 'message');
    await perf.startLiveProfile(${options});
    console.log(open());
    await worker.terminate();
    for (; open(); gc()) await new Promise((resolve) => setTimeout(resolve, 100));`;
  expect(run(scriptCommand(source, ['--expose-gc']))).toMatchObject({ status: 0, stdout: 'true\n', stderr: '' });
});

test.each([
  [{ intervalMs: 99 }, 'from 0.1 s to an hour'],
  [{ decay: 1 }, 'decay is a number from 0 to 0.99'],
  [{ decay: NaN }, 'decay is a number'],
  [{ maxStack: -1 }, 'maxStack'],
  [{ pid: 5_000_000 }, '5000000'],
  [{ signal: AbortSignal.abort() }, 'aborted'],
])('%o is refused', async (options, message) => {
  await expect(startLiveProfile(options)).rejects.toThrow(message);
});
