// A flat model takes its samples from the addon's queue. It must equal the one that is made sample by sample.
const { existsSync, readdirSync } = require('node:fs');
const { join } = require('node:path');
const { Readable } = require('node:stream');
const { createSampleQueue, QueueState } = require('../../dist/native/samples');
const { Recording } = require('../../dist/perfdata/recording');
const { ProfileBuilder } = require('../../dist/profile/builder');
const { loadModel } = require('../../dist/profile/load');
const { builder, cat, padded } = require('../perfdata/support/builder');
const { CORPUS, needs } = require('../support/needs');
const { cli, run } = require('../support/run');
const { compile, scratch } = require('../support/scratch');
const { randomFrom } = require('./invent');

const addSum = jest.spyOn(ProfileBuilder.prototype, 'addSum');
const summed = () => addSum.mock.calls.reduce((all, [{ count }]) => all + count, 0);
beforeEach(() => addSum.mockClear());

/** All that a model says, apart from the order of its ids. Only a model without a timeline uses the queue. */
async function digest(input, timeline, options) {
  const recording = await Recording.open(input());
  const outcome = {};
  try {
    const contents = { stacks: false, addresses: false, timeline };
    const model = await loadModel(recording, { debuginfod: [], ...options, contents });
    const { samples, events, quality, startTime, endTime, warnings } = model;
    const rows = {};
    for (let row = 0; row < samples.size; row++) {
      const { fn, hex, binary } = model.frame(samples.frame[row]);
      const { pid, tid, comm } = model.thread(samples.thread[row]);
      const key = [
        samples.event[row],
        pid,
        tid,
        comm,
        samples.cpu[row],
        samples.mode[row],
        binary?.path,
        fn.label,
        hex,
      ];
      const [count, period] = rows[key] ?? [0, 0];
      rows[key] = [count + samples.count[row], period + samples.period[row]];
    }
    Object.assign(outcome, { rows, events, quality, startTime, endTime, warnings: warnings.toSorted() });
  } catch (error) {
    if (!error.code?.startsWith('ERR_PERF_DATA')) throw error;
    outcome.error = error.message;
  } finally {
    await recording.close();
  }
  return { ...outcome, faults: recording.warnings.map(({ message }) => message) };
}

async function expectSame(input, options) {
  const flat = await digest(input, false, options);
  expect(flat).toEqual(await digest(input, true, options));
  return flat;
}

const { u32, u64, attr, record, round, file, pipe, compressed } = builder();
/** IP, TID, TIME, CPU, PERIOD and IDENTIFIER. */
const FIELDS = 0x10187;
const [CALLCHAIN, RAW] = [0x20, 0x400];
const EVENTS = [FIELDS | CALLCHAIN, FIELDS, FIELDS | RAW].map((sampleType, index) => ({
  attr: attr({ config: index, sampleType }),
  ids: [index + 1],
}));

/** Three CPUs on which tasks fork, exec and map over each other's code. Times tie, and with `late` some step back. */
function busyMachine(seed, { late = false } = {}) {
  const random = randomFrom(seed);
  const page = (pages = 6) => 0x10000 * (1 + random(pages));
  const records = [];
  let clock = 2 ** 32 - 500;
  for (let rounds = 0; rounds < 6; rounds++) {
    const buffers = [[], [], []];
    for (let left = 200; left > 0; left--) {
      const [cpu, pid, kind] = [random(3), 5_000_000 + 10 * random(3), random(60)];
      const task = u32(pid, pid + random(2));
      clock += random(2);
      const time = late && random(40) === 0 ? clock - random(400) : clock;
      const id = [task, u64(time), u32(cpu, 0), u64(1)];
      const add = (...parts) => buffers[cpu].push(record(...parts));
      if (kind < 4) add(1, 2, task, u64(page(9), 0x8000, 0), padded(kind < 3 ? '//anon' : `/lib${random(4)}`), id);
      else if (kind === 4) add(3, random(2) << 13, task, padded(`name${random(3)}`), id);
      else if (kind === 5) add(7, 0, u32(pid, 5_000_000, pid, 5_000_000), u64(time), id);
      else {
        const event = random(8) % 3;
        const mode = random(6) === 0 ? 1 : 2;
        const ip = mode === 1 ? -page() : page() + random(3);
        const head = [u64(event + 1, ip), task, u64(random(200) === 0 ? 0 : time), u32(cpu, 0), u64(1 + random(1e9))];
        add(9, mode, head, [u64(2, -512, ip), [], u32(4, 0)][event]);
      }
    }
    records.push(...buffers.flat(), round());
  }
  return records;
}

const inPieces = (bytes) => () =>
  Readable.from(Array.from({ length: bytes.length / 999 + 1 }, (_, at) => bytes.subarray(999 * at, 999 * (at + 1))));
const asFile = (bytes) => {
  const path = join(scratch({ 'perf.data': bytes }), 'perf.data');
  return () => path;
};
const NO_KERNEL = { kallsyms: '/dev/null' };

test.each([
  ['a file', (records) => asFile(file({ events: EVENTS, records }))],
  ['a pipe', (records) => inPieces(pipe({ events: EVENTS, records }))],
  ['compressed records', (records) => asFile(file({ events: EVENTS, records: compressed(records, 81, 5000) }))],
])('samples keep their place among the records that change the machine, in %s', async (_, wrap) => {
  for (let seed = 1; seed <= 6; seed++) {
    const late = seed % 2 === 0;
    const { faults } = await expectSame(wrap(busyMachine(seed, { late })), NO_KERNEL);
    expect(faults).toEqual(late ? [expect.stringContaining('too late')] : []);
  }
  expect(summed()).toBeGreaterThan(4000);
});

needs('gcc', 'nm').test('one look-up stands for no address beyond the next symbol or mapping', async () => {
  const program = compile(join(__dirname, 'fixtures', 'nested.c'), ['-pie', '-fPIE', '-Wl,-z,noseparate-code']);
  const outer = parseInt(/^(\w+) t outer$/m.exec(run(['nm', program]).stdout)[1], 16);
  const [base, task] = [0x10000, u32(5_000_000, 5_000_000)];
  const id = [task, u64(1), u32(0, 0), u64(2)];
  const map = (at, size, path) => record(1, 2, task, u64(base + at, size, 0), padded(path), id);
  const sample = (at) => record(9, 2, u64(2, base + outer + at), task, u64(2), u32(0, 0), u64(1));
  const samples = Array.from({ length: 144 }, (_, at) => sample(at));
  const records = [map(0, 0x8000, program), map(outer + 100, 4, '//anon'), ...samples];
  const { rows } = await expectSame(asFile(file({ events: EVENTS, records })), NO_KERNEL);
  const counts = Object.entries(rows).map(([key, [count]]) => [key.split(',').at(-2), count]);
  expect(Object.fromEntries(counts)).toMatchObject({ outer: 56, inner: 8, label: 16, covered: 60 });
  expect(summed()).toBe(samples.length);
});

test('a damaged record has the same effect and message', async () => {
  const records = busyMachine(7).slice(0, 150);
  const random = randomFrom(7);
  const outcomes = new Set();
  for (let attempt = 0; attempt < 150; attempt++) {
    const at = random(records.length);
    let bytes = Buffer.from(records[at]);
    if (attempt % 3 === 0) bytes = record(bytes[0], 2, bytes.subarray(8, 8 + 4 * random(bytes.length / 4 - 2)));
    // A sample's header, id and length of callchain.
    else bytes[[0, 2, 4, 6, 8, 56, 63][random(7)] % bytes.length] = [0, 3, 9, 255][random(4)];
    const damaged = pipe({ events: EVENTS, records: [cat(records.with(at, bytes))] });
    const { error, faults } = await expectSame(inPieces(damaged), NO_KERNEL);
    outcomes.add(error ? 'error' : faults.length > 0 ? 'warning' : 'none');
  }
  expect(outcomes).toEqual(new Set(['error', 'warning', 'none']));
});

test('megabytes of records that wait in one round keep their content and their offsets', async () => {
  const task = u32(5_000_000, 5_000_000);
  const records = Array.from({ length: 600 }, (_, at) => {
    const id = [task, u64(2 * at + 1), u32(0, 0), u64(2)];
    const name = padded(`${at}`.padEnd(4000, 'x'));
    return [record(3, 0, task, name, id), record(9, 2, u64(2, 0x10000), task, u64(2 * at + 2), u32(0, 0), u64(1))];
  });
  // A mapping without a path.
  records[500][0] = record(1, 0, task, u64(1001), u32(0, 0), u64(2));
  const { rows, faults } = await expectSame(asFile(file({ events: EVENTS, records: records.flat() })), NO_KERNEL);
  expect([Object.keys(rows).length, faults]).toEqual([599, [expect.stringContaining('MMAP')]]);
});

test('an address that holds one JavaScript function after another is named by the time of each sample', async () => {
  const churn = `for (let i = 0; i < 150; i++) {
    const fn = new Function('return function f' + i + '(n) { let s = 0; while (n--) s += n % ' + (i + 2) + '; return s }')();
    for (let j = 0; j < 30; j++) fn(1e4);
    if (i % 5 === 0) gc();
  }`;
  const path = join(scratch(), 'perf.data');
  const line = [
    'record',
    '-e',
    'cpu-clock',
    '-F',
    '4000',
    '-o',
    path,
    '--',
    process.execPath,
    '--expose-gc',
    '-e',
    churn,
  ];
  expect(cli(line).status).toBe(0);
  const { rows, quality } = await expectSame(() => path);
  expect(Object.keys(rows)).toContainEqual(expect.stringMatching(/JS:f\d+/));
  expect(summed()).toBe(quality.samples);
});

const FOLDER = join(CORPUS, 'perf-data');
const FILES = existsSync(FOLDER) ? readdirSync(FOLDER).filter((name) => name.endsWith('.data')) : [];

needs('corpus').each(FILES)('%s gives the same', async (name) => {
  await expectSame(() => join(FOLDER, name), NO_KERNEL);
});

test('the addon checks the shapes and ranges that it is given', () => {
  const shape = { event: 0, ids: new BigUint64Array(0), size: 16, ip: 0, time: 8, tid: -1, cpu: -1, period: -1 };
  const create = (changes) => createSampleQueue([{ ...shape, hasCallchain: false, defaultPeriod: 1, ...changes }], -1);
  expect(() => create({ cpu: 12 })).toThrow('impossible');
  expect(() => create({ time: -1 })).toThrow('impossible');
  const [queue, state] = [create(), new Float64Array(QueueState.size)];
  expect(() => queue.take(new Uint8Array(8), 0, 9, 0, state)).toThrow('outside');
  expect(() => queue.task(0)).toThrow('no such task');
  queue.close();
  expect(() => queue.release(0, 0, 0, state)).toThrow('closed');
});
