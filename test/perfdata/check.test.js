const { existsSync, readFileSync, statSync, symlinkSync } = require('node:fs');
const { needs } = require('../support/needs');
const { cli, cliCommand, perf, run, start, until } = require('../support/run');
const { builder, cat, zeros } = require('./support/builder');
const { command, newPath, readAll, saved } = require('./support/read');
const { specimen } = require('./support/specimen');

const UNFINISHED = 'ERR_PERF_DATA_UNFINISHED';
const samplesByPerf = (path) => {
  const { stdout, stderr, status } = perf(['script', '-i', path, '-G', '-F', 'tid']);
  // A busy machine loses samples, and perf rightly says so.
  expect({ stderr: stderr.replace(/Warning:\n.* lost .*\s+Check IO.*\s+/, ''), status }).toEqual({
    stderr: '',
    status: 0,
  });
  return stdout.split('\n').length - 1;
};

async function repaired(path) {
  const output = newPath();
  expect(await command('check', '--repair', '-o', output, path)).toMatchObject({ status: 0, stderr: '' });
  expect((await command('check', output)).stdout).toMatch(/: no faults;/);
  return output;
}

describe.each([
  ['little-endian', builder(true)],
  ['big-endian', builder(false)],
])('%s', (_, build) => {
  const { file, pipe, sample, record, u32, u64, string, attr } = build;
  const three = [1, 2, 3].map((time) => sample(time));
  const features = { 3: string('host') };
  const cut = (bytes) => bytes.subarray(0, 0x100 + 96 - 5);

  const UNFINISHED_FILES = [
    ['a data size of 0', cut(file({ records: three, features, dataSize: 0 })), 2],
    ['a stale data size', cut(file({ records: three, features, dataSize: 32 })), 2],
    ['a stale data size and no features', file({ records: three, dataSize: 32 }), 3],
    ['its end cut off', cut(file({ records: three, features })), 2],
    ['no records at all', file({ records: [], features }).subarray(0, 0x100), 0],
    ['the mark of an unfinished file', cat(file({ records: three, features: { ...features, 255: [] } }), zeros(99)), 3],
    ['half a record at the end of a pipe', pipe({ records: three }).subarray(0, -5), 2],
    [
      'half a record in compressed data',
      file({ records: build.compressed([cat(three).subarray(0, -5)]), features: { 27: u32(0, 1, 1, 1, 4096) } }),
      2,
    ],
  ];

  test.each(UNFINISHED_FILES)('a recording with %s gives every whole record and a warning', async (_, bytes, count) => {
    const { samples, warnings, error } = await readAll(bytes);
    expect([samples.length, error]).toEqual([count, undefined]);
    expect(new Set(warnings.map(({ code }) => code))).toEqual(new Set([UNFINISHED]));
    expect((await command('check', saved(bytes))).status).toBe(1);
  });

  needs('perf').each(UNFINISHED_FILES)('perf reads the repair of a recording with %s', async (_, bytes, count) => {
    expect(samplesByPerf(await repaired(saved(bytes)))).toBe(count);
  });

  test('a finished recording without records is sound', async () => {
    expect(await readAll(file({ records: [], features }))).toMatchObject({
      messages: [],
      features: { hostname: 'host' },
    });
  });

  test('every fault is listed, and the repair keeps all the rest', async () => {
    const records = [sample(1), record(9, 2), sample(2), zeros(21), sample(3), sample(4), record(50, 0), record(99, 0)];
    const path = saved(file({ records, features: { 3: u32(99), 4: string('6.1'), 200: u64(7) } }));
    const { stdout, status } = await command('check', path);
    expect(status).toBe(1);
    expect(stdout.replaceAll(`${path}: `, '').split('\n')).toEqual([
      'HOSTNAME feature: text length at offset 0x1dd is 99, but the 0 bytes that remain allow at most 0',
      'SAMPLE record: fixed part at offset 0x128 needs 24 bytes, but only 0 remain',
      'data section: record header at offset 0x148 has size 0, but the least allowed is 8',
      '3 faults; 6 sound records, with 4 samples and 2 of unknown type',
      '',
    ]);
    const saved2 = await readAll(await repaired(path));
    expect(saved2.records.map(({ time, typeId }) => time ?? typeId)).toEqual([1n, 2n, 3n, 4n, 50]);
    expect([saved2.header.featureIds, saved2.features]).toEqual([[4, 200], { osRelease: '6.1' }]);
  });

  test('the repair of a compressed pipe is a plain file with the same contents', async () => {
    const { parts, records, features: expected } = specimen(build);
    const read = await readAll(await repaired(saved(pipe({ ...parts, records: build.compressed(parts.records, 83) }))));
    expect(read.header).toMatchObject({ mode: 'file', littleEndian: build.littleEndian });
    expect(read.records).toEqual(records);
    expect(read.features).toEqual({ ...expected, compressed: undefined, eventDescriptions: expect.any(Array) });
  });

  test('the repair of a pipe finds the records after stray text', async () => {
    const path = saved(pipe({ records: [sample(1), Buffer.from('hello from the workload\n'), three] }));
    expect((await readAll(await repaired(path))).samples).toHaveLength(4);
  });

  test('an attr is not cut to suit perf if that would lose a field', async () => {
    const path = saved(file({ events: [{ attr: attr({ size: 144, config3: 9 }), ids: [1] }] }));
    expect((await readAll(await repaired(path))).events[0].attr.config3).toBe(9n);
  });
});

async function killedRecording(...flags) {
  const path = newPath();
  // The workload ends when its input does.
  const workload = ['sh', '-c', 'exec 3<&0; (while :; do echo; done >/dev/null) & cat <&3; kill $!'];
  const recorder = start(['perf', 'record', '-N', '-m', '8', ...flags, '-o', path, ...workload]);
  try {
    await until(() => statSync(path, { throwIfNoEntry: false })?.size > 60_000);
  } finally {
    recorder.kill('SIGKILL');
    recorder.stdin.end();
  }
  await recorder.done;
  return path;
}

async function expectAllSaved(path) {
  const { samples, warnings } = await readAll(path);
  expect(samples.length).toBeGreaterThan(100);
  expect(warnings[0]).toMatchObject({ code: UNFINISHED, message: expect.stringContaining('did not finish') });
  expect(samplesByPerf(await repaired(path))).toBe(samples.length);
}

needs('perf').test('what a killed perf had written is read, and perf reads the repair', async () => {
  await expectAllSaved(await killedRecording('-e', 'cpu-clock:u', '-F', '10000', '-g'));
});

needs('perf', 'root', 'tracefs').test('so are tracepoints, whose formats it had not yet written', async () => {
  await expectAllSaved(await killedRecording('-e', 'syscalls:sys_enter_write', '-c', '100'));
});

describe('check', () => {
  const { file, pipe, sample } = builder();
  const sound = saved(file());

  test('passes a sound file, from a path or from standard input', () => {
    expect(cli(['check', sound])).toMatchObject({
      status: 0,
      stdout: `${sound}: no faults; 1 sound record, with 1 sample\n`,
    });
    const output = newPath();
    expect(cli(['check', '--repair', '-o', output, '-'], { input: pipe() }).stdout).toContain('written with 1 sample');
    expect(statSync(output).mode & 0o777).toBe(0o600);
  });

  test('reports a header that leaves nothing to read, and writes nothing', async () => {
    const [path, output] = [saved(file().subarray(0, 50)), newPath()];
    expect(await command('check', path)).toMatchObject({ status: 1, stdout: expect.stringContaining('file header: ') });
    expect((await command('check', '--repair', '-o', output, path)).stderr).toContain('can be saved');
    expect(existsSync(output)).toBe(false);
  });

  test('replaces no file, not even through a link', async () => {
    const [link, target] = [newPath(), newPath()];
    symlinkSync(target, link);
    for (const output of [sound, link]) {
      expect(await command('check', '--repair', '-o', output, sound)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('EEXIST'),
      });
    }
    expect([readFileSync(sound), existsSync(target)]).toEqual([file(), false]);
  });

  test('leaves no half-written file when it runs out of room', () => {
    const [path, output] = [saved(file({ records: Array(1000).fill(sample(1)) })), newPath()];
    const limited = [
      'sh',
      '-c',
      'ulimit -f 8; exec "$@"',
      'sh',
      ...cliCommand(['check', '--repair', '-o', output, path]),
    ];
    expect(run(limited)).toMatchObject({ status: 1, stderr: expect.stringContaining('EFBIG') });
    expect(existsSync(output)).toBe(false);
  });

  test.each([[['--repair']], [['-o', 'x']], [['a', 'b']], [['--repair', '-o', '-']]])('refuses %j', async (words) => {
    expect((await command('check', ...words)).status).toBe(129);
  });
});
