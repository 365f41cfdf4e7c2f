const {
  closeSync,
  createReadStream,
  createWriteStream,
  fstatSync,
  openSync,
  readdirSync,
  readlinkSync,
  writeSync,
} = require('node:fs');
const { join } = require('node:path');
const { PassThrough, Readable } = require('node:stream');
const { openPerfData } = require('../..');
const { Recording } = require('../../dist/perfdata/recording');
const { needs } = require('../support/needs');
const { perf, run, scriptCommand, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { builder, cat, zeros } = require('./support/builder');
const { newPath, readAll, saved } = require('./support/read');
const { specimen } = require('./support/specimen');

const build = builder();
const { file, pipe, sample, record, round, u64, string } = build;
const { parts } = specimen(build);

function isOpen(path) {
  return readdirSync('/proc/self/fd').some((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`) === path;
    } catch {
      return false;
    }
  });
}

function fifo() {
  const path = newPath();
  run(['mkfifo', path]);
  return path;
}

describe.each(['file', 'pipe'])('in %s mode', (mode) => {
  const bytes = build[mode](parts);
  const contents = async (input) => {
    const { header, events, features, records, messages, error } = await readAll(input);
    return { header, events, features, records, messages, error };
  };

  test('a descriptor, a stream of single bytes, a web stream and a FIFO read as the path does', async () => {
    const path = saved(bytes);
    const expected = await contents(path);
    const fd = openSync(path, 'r');
    expect(await contents(fd)).toEqual(expected);
    expect(fstatSync(fd).size).toBe(bytes.length);
    closeSync(fd);
    expect(await contents(Readable.from([...bytes].map((byte) => Buffer.of(byte))))).toEqual(expected);
    expect(await contents(Readable.toWeb(createReadStream(path)))).toEqual(expected);
    const named = fifo();
    const reading = contents(named);
    createWriteStream(named).end(bytes);
    expect(await reading).toEqual(expected);
  });

  test('a second pass over a file gives the same, and adds nothing', async () => {
    const opened = await openPerfData(saved(bytes));
    const passes = [[], []];
    for (const pass of passes) for await (const each of opened) pass.push(each);
    await opened.close();
    expect(passes[1]).toEqual(passes[0]);
    expect([opened.events.length, opened.warnings]).toEqual([2, []]);
  });
});

test('records that straddle the reads of a file or stream arrive whole, compressed or not', async () => {
  const records = Array.from({ length: 150 }, (_, index) => record(50, 0, Buffer.alloc(65527 - index * 331, index)));
  const trace = cat(record(71, 0, u64(3 << 20), zeros(32)), zeros(3 << 20));
  for (const body of [records, build.compressed(records, 81, 60_001)]) {
    const path = saved(pipe({ records: [trace, body] }));
    for (const input of [path, createReadStream(path)]) {
      const unknown = (await readAll(input)).records.filter(({ type }) => type === 'UNKNOWN');
      expect(unknown.map(({ data }, index) => records[index].subarray(8).equals(data))).toEqual(
        records.map(() => true),
      );
    }
  }
});

test('data and features beyond 4 GB are found', async () => {
  const small = file({ records: [sample(7)], features: { 3: string('host') } });
  const far = 5 * 2 ** 30;
  u64(far).copy(small, 40);
  u64(far + 48).copy(small, 0x120);
  const path = saved(small.subarray(0, 0x100));
  const fd = openSync(path, 'r+');
  writeSync(fd, small, 0x100, small.length - 0x100, far);
  closeSync(fd);
  expect(await readAll(path)).toMatchObject({ features: { hostname: 'host' }, samples: [{ time: 7n }], messages: [] });
});

test('a live stream gives its header and records before it ends, and only once', async () => {
  const stream = new PassThrough();
  stream.write(pipe({ records: [sample(1), round(), sample(2), round()] }));
  const opened = await openPerfData(stream);
  for await (const each of opened) if (each.type === 'SAMPLE') break;
  await expect(opened.records().next()).rejects.toThrow('can be read only once');
  await opened.close();
  expect(stream.destroyed).toBe(true);
});

test('a signal ends the wait for a silent FIFO or stream', async () => {
  const path = fifo();
  await expect(openPerfData(path, { signal: AbortSignal.timeout(1) })).rejects.toMatchObject({ code: 'ABORT_ERR' });
  await until(() => !isOpen(path));
  const stream = new PassThrough();
  stream.write(pipe());
  const opened = await openPerfData(stream);
  const records = opened.records({ signal: AbortSignal.timeout(1) });
  await expect(async () => {
    for await (const each of records) expect(each.type).toBe('ATTR');
  }).rejects.toMatchObject({ code: 'ABORT_ERR' });
  await opened.close();
});

test('a scan lets the event loop run, and reports its progress', async () => {
  const recording = await Recording.open(saved(file({ records: Array(60_000).fill(sample(1)) })));
  const progress = [];
  let turns = 0;
  let sinceTurn = 0;
  let longest = 0;
  const turn = () => {
    sinceTurn = 0;
    turns = setImmediate(turn);
  };
  turn();
  for await (const cursor of recording.scan({ onProgress: (...both) => progress.push(both) })) {
    while (cursor.next()) longest = Math.max(longest, ++sinceTurn);
  }
  clearImmediate(turns);
  await recording.close();
  expect(longest).toBeGreaterThan(0);
  expect(longest).toBeLessThan(12_000);
  expect(progress.at(-1)).toEqual([1_920_000, 1_920_000]);
});

test('the bytes of an unknown feature can be reached', async () => {
  for (const bytes of [file, pipe].map((mode) => mode({ features: { 200: u64(5) } }))) {
    const recording = await Recording.open(saved(bytes));
    expect([await recording.featureBytes(200), await recording.featureBytes(201)]).toEqual([u64(5), undefined]);
    await recording.close();
  }
});

test.each(['close', Symbol.dispose, Symbol.asyncDispose])(
  '%s frees the descriptor and ends reading',
  async (method) => {
    const path = saved(file());
    const opened = await openPerfData(path);
    expect(isOpen(path)).toBe(true);
    await opened[method]();
    await until(() => !isOpen(path));
    await expect(opened.records().next()).rejects.toMatchObject({ code: 'ERR_CLOSED' });
    await opened.close();
  },
);

test('a failed open leaves no descriptor', async () => {
  const path = saved(file().subarray(0, 120));
  await expect(openPerfData(path)).rejects.toThrow();
  expect(isOpen(path)).toBe(false);
});

test('a forgotten file is closed by the collector, silently', () => {
  const source = `const count = () => require('fs').readdirSync('/proc/self/fd').length;
    await perf.openPerfData(${JSON.stringify(saved(file()))}).then(() => {});
    for (const open = count(); count() >= open; gc()) await new Promise(setImmediate);`;
  expect(run(scriptCommand(source, ['--expose-gc']))).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['/dev/zero', 'ERR_NOT_PERF_DATA', 'is a device'],
  [scratch(), 'ERR_NOT_PERF_DATA', 'is a folder'],
  [join(scratch(), 'absent'), 'ERR_IO', 'ENOENT'],
  [1 << 20, 'ERR_IO', 'EBADF'],
  [undefined, 'ERR_INVALID_ARGUMENT', 'a path, a file descriptor or a stream'],
  [Readable.from(['text']), 'ERR_INVALID_ARGUMENT', 'must give bytes'],
])('bad input is refused (%#)', async (input, code, message) => {
  await expect(openPerfData(input)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
});

const BUSY = ['sh', '-c', 'for n in 1 2; do (i=0; while [ $i -lt 20000 ]; do i=$((i+1)); done) & done; wait'];

needs('perf').each(
  [['-g'], ['-z', '--call-graph', 'dwarf'], ['--threads'], ['--threads', '-z']].map((flags) => [flags]),
)('the samples of `perf record %j` come in the order that perf script gives', async (flags) => {
  const path = newPath();
  expect(perf(['record', '-N', '-e', 'cpu-clock:u', '-m', '64', ...flags, '-o', path, ...BUSY]).status).toBe(0);
  const { samples, error } = await readAll(path, { order: 'time' });
  const lines = perf(['script', '-i', path, '-G', '--ns', '-F', 'tid,time']).stdout.trim().split('\n');
  expect(error).toBeUndefined();
  expect(samples.length).toBeGreaterThan(10);
  expect(samples.map(({ tid, time }) => [tid, time])).toEqual(
    lines.map((line) => line.replace('.', '').match(/\d+/g)).map(([tid, time]) => [Number(tid), BigInt(time)]),
  );
});

needs('perf').test('the counts of `perf stat record` are read', async () => {
  const path = newPath();
  const { stderr } = perf(['stat', 'record', '-e', 'page-faults:u', '-o', path, 'true']);
  const { records, features, messages } = await readAll(path);
  expect([features.stat, messages]).toEqual([true, []]);
  expect(records.find(({ type }) => type === 'STAT').value).toBe(BigInt(/(\d+) +page-faults/.exec(stderr)[1]));
});
