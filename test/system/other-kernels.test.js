// Answers that this machine's kernel does not give, or only by chance.
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData, record, startRecording, stat } = require('../..');
const { createReader } = require('../../dist/native/counters');
const { descriptors } = require('../../dist/native/descriptors');
const { encodeAttr, FLAG_BITS, ReadFormat } = require('../../dist/system/attr');
const { Errno } = require('../../dist/system/errno');
const { needs } = require('../support/needs');
const { cliCommand, run, scriptCommand } = require('../support/run');
const { scratch } = require('../support/scratch');
const { inventSysfs } = require('../support/sysfs');

const recording = (options) => ({ output: join(scratch(), 'perf.data'), buildIds: 'no-cache', ...options });

/** `refusal` gives the errno of a call that is to fail. */
function interpose(refusal) {
  const create = descriptors.create;
  jest.spyOn(descriptors, 'create').mockImplementation(() => {
    const real = create();
    const open = real.open.bind(real);
    const value = (attr, pid, cpu, groupFd, flags) =>
      -refusal(attr, pid, groupFd) || open(attr, pid, cpu, groupFd, flags);
    return Object.defineProperty(real, 'open', { value });
  });
}

afterEach(() => {
  jest.restoreAllMocks();
  delete process.env.SYSFS_PATH;
});

describe('on Linux 4.18', () => {
  const hasBitsFrom = (attr, offset, bit) => attr.readBigUInt64LE(offset) >> BigInt(bit) !== 0n;
  beforeEach(() =>
    interpose((attr) => {
      if (attr.subarray(112).some(Boolean)) return Errno.E2BIG;
      const isTooNew =
        hasBitsFrom(attr, 24, 20) || hasBitsFrom(attr, 32, 4) || hasBitsFrom(attr, 40, FLAG_BITS.ksymbol);
      return isTooNew ? Errno.EINVAL : 0;
    }),
  );

  test('a plain recording works', async () => {
    const { samples } = await record(
      recording({ command: ['true'], events: ['page-faults/period=1/'], callGraph: 'fp' }),
    );
    expect(samples).toBeGreaterThan(10);
  });

  test.each([
    [{ buildIds: 'mmap' }, /build ids in mappings/, /5\.12/],
    [{ fields: { codePageSize: true } }, /page sizes/, /5\.11/],
    [{ fields: { cgroup: true } }, /cgroups in samples/, /5\.7/],
  ])('%j is named as too new', async (options, message, hint) => {
    const error = await record(recording({ command: ['true'], ...options })).catch((failure) => failure);
    expect(error).toMatchObject({ message: expect.stringMatching(message), hint: expect.stringMatching(hint) });
  });

  test('an event with config3 says so, and the others count', async () => {
    const { counts } = await stat({ command: ['true'], events: ['cs/config3=1/', 'page-faults'] });
    expect(counts['cs/config3=1/']).toMatchObject({
      status: 'not-supported',
      reason: expect.stringMatching(/config3.*6\.3/),
    });
    expect(counts['page-faults'].value).toBeGreaterThan(0);
  });
});

test('a passing lack of descriptors does not turn off the counting of losses for good', () => {
  const { stdout, stderr } = run(
    scriptCommand(`
      const { descriptors } = require(${JSON.stringify(require.resolve('../../dist/native/descriptors'))});
      const { create } = descriptors;
      const options = { command: ['true'], events: ['cpu-clock'], buildIds: 'skip' };
      descriptors.create = () => Object.defineProperty(create(), 'open', { value: () => -${Errno.EMFILE} });
      const formats = async () => {
        await perf.record(options);
        const file = await perf.openPerfData('perf.data');
        await file.close();
        return file.events[0].attr.readFormat;
      };
      console.log(await formats().catch(({ code }) => code));
      descriptors.create = create;
      const { kernelKnows } = require(${JSON.stringify(require.resolve('../../dist/system/permissions'))});
      console.log(Boolean((await formats()) & ${ReadFormat.lost}n) === kernelKnows({ readFormat: ${ReadFormat.lost}n }));`),
    { cwd: scratch() },
  );
  expect(stdout + stderr).toBe('ERR_DESCRIPTOR_LIMIT\ntrue\n');
});

needs('strace').test('perf_event_open is tried again after a signal', () => {
  const strace = [
    'strace',
    '-o',
    '/dev/null',
    '-e',
    'trace=perf_event_open',
    '-e',
    'inject=perf_event_open:error=EINTR:when=1+2',
  ];
  const { stderr, status } = run([...strace, ...cliCommand(['stat', '-x,', '-e', 'page-faults', 'true'])]);
  expect([stderr, status]).toEqual([expect.stringMatching(/^[1-9]\d*,,page-faults/), 0]);
});

test.each([
  ['is parted from its leader', (count) => (count < 3 ? Errno.EINVAL : 0)],
  ['ends', () => Errno.ENODEV],
])('a recording goes on if a thread %s while its group is being opened', async (_, errnoAt) => {
  let chosen;
  let errno = 0;
  let refusals = 0;
  interpose((attr, pid, groupFd) => {
    if (pid === chosen && errno === Errno.ENODEV) return Errno.ESRCH;
    if (groupFd < 0 || pid === process.pid || pid !== (chosen ??= pid)) return 0;
    return (errno = errnoAt(refusals++));
  });
  const options = recording({ events: ['{cpu-clock,page-faults}'] });
  await (await startRecording(options)).stop();
  const file = await openPerfData(options.output);
  await file.close();
  expect(refusals).toBeGreaterThan(0);
  expect(file.events[0].ids).toHaveLength(file.events[1].ids.length);
});

describe('CPUs', () => {
  needs('two CPUs').test(
    'that are offline get no events, and one that comes online is said to be missing',
    async () => {
      const online = 'devices/system/cpu/online';
      const root = (process.env.SYSFS_PATH = inventSysfs());
      writeFileSync(join(root, online), '1');
      const options = recording({ command: ['sleep', '100'], events: ['cpu-clock'] });
      const session = await startRecording(options);
      writeFileSync(join(root, online), '0-1');
      expect((await session.stop()).warnings).toContainEqual(expect.stringMatching(/^CPU 0 came online/));
      const file = await openPerfData(options.output);
      await file.close();
      expect([file.features.cpuCount, file.events[0].ids.length]).toEqual([{ available: 2, online: 1 }, 1]);
    },
  );

  test('that go offline keep their counts, though the kernel takes their groups apart', () => {
    const set = descriptors.create();
    const readFormat = ReadFormat.timeEnabled | ReadFormat.timeRunning | ReadFormat.group;
    const [dummy, taskClock] = [9n, 1n];
    const fds = [dummy, taskClock].map((config) =>
      set.open(encodeAttr({ type: 1, config, readFormat, excludeKernel: true }), 0, -1, -1, 0),
    );
    const words = new BigUint64Array(5);
    const reader = createReader(set, words, [{ kind: 'group', at: 0, fds }]);
    reader.read();
    reader.close();
    set.closeAll();
    const [, enabled, running, nothing, nanoseconds] = words;
    expect([enabled, nothing, nanoseconds > 0n]).toEqual([running, 0n, true]);
  });
});
