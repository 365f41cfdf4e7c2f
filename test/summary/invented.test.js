const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { summarize } = require('../..');
const { MARKDOWN, PLAIN, summaryText } = require('../../dist/cli/commands/summary/text');
const { Recording } = require('../../dist/perfdata/recording');
const { loadModel } = require('../../dist/profile/load');
const { summaryOf: summaryOfModel } = require('../../dist/summary/summary');
const { decodeNote } = require('../../dist/stalls/notes');
const { inputOf, MS } = require('../profile/export/samples');
const { invent } = require('../profile/invent');
const { cli } = require('../support/run');

const RUN = 'JS:run /app/a.js:3:7';
const PARSE = 'JS:parse /app/node_modules/.pnpm/x/node_modules/@scope/p/i.js:1:1';
const APP = [
  { stack: `main;${RUN};${PARSE}`, times: 30 },
  { stack: `main;${RUN};${PARSE};RegExp:a+`, times: 10 },
  { stack: `main;${RUN};JS:read node:fs:5:1;vfs_read`, times: 25 },
  { stack: `main;${RUN};JS:read node:fs:5:1`, times: 5 },
  { stack: `main;JS:start /app/a.js:1:1;${RUN};${RUN}`, times: 20 },
  { stack: 'main;JS:tick node:internal/timers:1:1', times: 10 },
].map((sample) => ({ period: MS, ...sample }));

const summaryOf = (items, how) => {
  const { path, options } = invent(items, how);
  return summarize(path, options);
};
const fixture = (name) => join(__dirname, 'fixtures', name);

test('time is told by kind and by package, and is charged to the function of the program that caused it', async () => {
  const summary = await summaryOf(APP);
  expect(summary).toMatchObject({
    ...{ version: 1, cpuMs: 100, stalls: null, eventLoops: null },
    categories: { own: 20, dependencies: 30, node: 15, gc: 0, regexp: 10, kernel: 25 },
    packages: [{ name: '@scope/p', percent: 30, chargedPercent: 40 }],
    functions: [
      { name: 'run', percent: 50, totalPercent: 90, categories: { kernel: 25, own: 20, node: 5 } },
      { name: 'parse', percent: 40, package: '@scope/p', caller: { name: 'run', percent: 100 } },
      { name: 'tick', percent: 10, caller: null },
    ],
    warnings: [expect.stringMatching(/^stalls are unknown/)],
  });
  expect(summary.functions[0].caller).toEqual({ name: 'start', file: '/app/a.js', line: 1, percent: 40 });
});

test('blocked time goes to the stacks that were read, and not the busy time between them', async () => {
  const task = { pid: 5_000_000, tid: 5_000_000 };
  const read = (name, startMs) => ({ kind: 'stack', ...task, startMs, frames: [{ name, file: '/app/a.js', line: 1 }] });
  const stretch = { turn: 9, startMs: 1000, endMs: 2350, onCpuMs: 1000, queuedMs: 0, earlierMs: 0, endedBy: 'poll' };
  const notes = [read('brief', 1030), read('long', 2050), { kind: 'stretch', ...task, ...stretch }];
  const busy = { stack: `main;${RUN}`, time: 1500 * MS, period: MS };
  const { stalls } = await summaryOf([busy, ...notes.map((note) => ({ note }))]);
  expect(stalls[0].stacks.map(({ ms, work, frames }) => [ms, work, frames[0].name])).toEqual([
    [1000, 'own', 'run'],
    [300, 'blocked', 'long'],
    [50, 'blocked', 'brief'],
  ]);
});

test('a pause for garbage collection includes the time that the loop waits for other threads, once', async () => {
  const task = { pid: 5_000_000, tid: 5_000_000 };
  const at = (ms, tid, name) => ({ ...task, tid, time: ms * MS, period: MS, stack: `main;v8::internal::${name}` });
  const helpers = [5_000_001, 5_000_002];
  const { path, options } = invent([
    at(1001, task.tid, 'Heap::CollectGarbage'),
    ...[1002, 1003].flatMap((ms) => helpers.map((tid) => at(ms, tid, 'ScavengerJobTask::Run'))),
    at(1010, helpers[0], 'ConcurrentMarking::RunMajor'),
    { note: { kind: 'loop', ...task, watchedMs: 20, idleMs: 0, turns: 1, unseenMs: 0 } },
  ]);
  const recording = await Recording.open(path);
  const model = await loadModel(recording, options).finally(() => recording.close());
  // Invented functions are the kernel's.
  for (const fn of model.functions) fn.kind = 'native';
  expect(summaryOfModel(model).eventLoops[0].gcMs).toBe(3);
});

test('it says when there are few samples or no stacks', async () => {
  const { warnings } = await summaryOf([{ stack: 'main;work' }], { stacks: false });
  expect(warnings).toEqual([expect.stringMatching(/^without call graphs/), expect.stringMatching(/only 1 sample;/)]);
});

test('the fullest text has 50 lines or fewer, and names stay text', async () => {
  const summary = await summaryOf(APP);
  const name = '`<b>\n\x1b[2J';
  const frame = { name, file: '/app/a.js', line: 1 };
  const lines = Array(5).fill({ line: 1, percent: 9, text: name });
  const times = { startMs: 1, durationMs: 200, onCpuMs: 200, offCpuMs: 0, waitingForCpuMs: 0 };
  const full = {
    ...summary,
    categories: Object.fromEntries(Object.keys(summary.categories).map((key) => [key, 10])),
    functions: Array(50).fill({ ...summary.functions[0], ...frame, percent: 10, lines }),
    stalls: Array(50).fill({ ...times, commonStack: Array(50).fill(frame), stacks: [] }),
    warnings: Array(50).fill(name),
  };
  for (const style of [PLAIN, MARKDOWN]) {
    expect(summaryText(full, style).trimEnd().split('\n').length).toBeLessThanOrEqual(50);
    expect(summaryText(full, style)).not.toContain('\x1b');
  }
  expect(summaryText(full, MARKDOWN).replaceAll('`` `<b>\\x0a\\x1b[2J ``', '')).not.toMatch(/(?<!\\)</);
});

test('the command prints it, and refuses what cannot be meant', () => {
  const input = inputOf(invent(APP));
  expect(cli(['summary', ...input]).stdout.split('\n', 3)).toEqual([
    '100 ms of CPU in 0 ms: dependencies 30%, kernel 25%, your code 20%',
    'Hottest function: run (/app/a.js:3), 50%',
    'Event loop: none was watched',
  ]);
  expect(cli(['summary', ...input, '--json', '--markdown']).stderr).toMatch(/exclude each other/);
  expect(cli(['summary', ...input, '--stall-ms', '0']).stderr).toMatch(/from 10 to/);
});

test('a recording with version 1 of the notes gives all that version 1 of --json had', async () => {
  const { stalls, eventLoops, ...rest } = JSON.parse(readFileSync(fixture('summary-v1.json'), 'utf8'));
  const summary = await summarize(fixture('stalls-v1.data'));
  expect(summary).toMatchObject({ stalls, eventLoops, version: 1, durationMs: rest.durationMs });
  expect(Object.keys(summary)).toEqual(expect.arrayContaining(Object.keys(rest)));
  expect(Object.keys(summary.categories)).toEqual(expect.arrayContaining(Object.keys(rest.categories)));
  const [fn] = (await summaryOf(APP)).functions;
  expect(Object.keys(fn)).toEqual(expect.arrayContaining(Object.keys(rest.functions[0])));
});

test.each([
  ['{"version":2}', /newer perf-node/],
  ['{"version":1,"kind":"stretch"}', /damaged/],
  ['{"version":1,"kind":"stack","pid":1,"tid":1,"startMs":1,"frames":[null]}', /damaged/],
  ['null', /damaged/],
])('the note %s becomes a warning', (name, message) => {
  expect(decodeNote({ config: Buffer.from('PNODELUV').readBigUInt64LE(), name }).message).toMatch(message);
});

test('the time of idle CPUs is a reason for doubt', async () => {
  const { warnings } = await summaryOf([...APP, { stack: 'main', pid: 0, comm: 'swapper', times: 25, period: MS }]);
  expect(warnings).toContainEqual(expect.stringMatching(/^20% of the time is that of idle CPUs/));
});

test('only a busy loop is said never to have polled', async () => {
  const summary = { ...(await summaryOf(APP)), stalls: [] };
  const textAt = (busyPercent) => summaryText({ ...summary, eventLoops: [{ busyPercent, turns: 0 }] }, PLAIN);
  expect([0, 100].map((busyPercent) => textAt(busyPercent).includes('never polled'))).toEqual([false, true]);
});
