const { copyFileSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { readSamples, record, startRecording } = require('../..');
const { threadsOf } = require('../../dist/system/threads');
const { FAULTS, pages } = require('../live/targets');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { asNobody, cli, cliCommand, perf, run, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { ready, shapes } = require('../stacks/programs');
const { SHAPES, deepShape, recordedShapes } = require('../support/shapes');

const SAMPLING = { events: ['cpu-clock:u'], frequency: 999, callGraph: 'auto' };
const withFramePointers = (...flags) => shapes('-fno-omit-frame-pointer', ...flags);
const only = (pattern) => [expect.stringMatching(pattern)];

async function recordAuto(command, options) {
  const output = join(scratch(), 'perf.data');
  const result = await record({ ...SAMPLING, command, output, ...options });
  expect(result.exitCode).toBe(0);
  return { ...result, output };
}

const shapesOf = async (command, options) => recordedShapes((await recordAuto(command, options)).output);

needs('gcc').describe('--call-graph auto', () => {
  test.each(Object.keys(SHAPES))('%s: whole without frame pointers', async (shape) => {
    expect(await shapesOf([shapes(), shape, 'spin'])).toEqual(only(SHAPES[shape]));
  });

  for (const linker of ['gold', 'lld', 'mold']) {
    needs(`ld.${linker}`).each(['-pie', '-no-pie'])(`a program linked by ${linker}, %s`, async (kind) => {
      expect(await shapesOf([shapes(`-fuse-ld=${linker}`, kind), 'signal', 'spin'])).toEqual(only(SHAPES.signal));
    });
  }

  test('follows fork and exec', async () => {
    const found = await shapesOf([shapes(), 'fork', 'spin']);
    expect(found).toEqual([...only(/^leaf middle forker main libc libc _start$/), ...only(SHAPES.plain)]);
  });

  needs('two CPUs').test("uses mappings from another CPU's ring", async () => {
    expect(await shapesOf(['taskset', '-c', '1', shapes(), 'moved', 'spin'])).toEqual(only(SHAPES.plain));
  });

  test('reads samples that wrap around the end of a ring', async () => {
    // Room for three, so that every third or fourth is split, each time at another place.
    const mmapPages = (128 << 10) / Number(run(['getconf', 'PAGESIZE']).stdout);
    const target = await pages();
    const output = join(scratch(), 'perf.data');
    const session = await startRecording({ ...FAULTS, callGraph: 'auto', pid: target.pid, mmapPages, output });
    for (let fault = 0; fault < 30; fault++) await target.tell('first 1');
    const { samples, lost, dropped } = await session.stop();
    expect(samples + lost + dropped).toBe(30);
    const stacks = new Set();
    for await (const { stack, stackEnd } of readSamples(output))
      stacks.add(`${stack[0].name} ${stack[1].name} ${stackEnd}`);
    expect([...stacks]).toEqual(['first main complete']);
  });

  needs('root').each(['auto', 'dwarf'])('%s does not blame its size for the stacks of an exec', async (callGraph) => {
    // Each exec faults in the kernel, after the stack of its caller has gone.
    const command = ['env', 'env', 'env', 'env', 'env', 'true'];
    const sampling = { events: ['page-faults'], frequency: undefined, period: 1, callGraph };
    const { output } = await recordAuto(command, sampling);
    const [ends, warnings] = [new Set(), []];
    for await (const { stack, stackEnd } of readSamples(output, { onWarning: (text) => warnings.push(text) })) {
      if (stack.some(({ name }) => name === 'load_elf_binary')) ends.add(stackEnd);
    }
    expect([...ends]).toEqual(['not-copied']);
    expect(warnings).toContainEqual(expect.stringMatching(/\d+ were taken during exec .*no option helps/));
  });

  describe('beyond the copy', () => {
    /** The root is looked for in the live process, so that must outlast the recording. */
    async function attached(command, options) {
      const child = await ready(command);
      const output = join(scratch(), 'perf.data');
      const session = await startRecording({ ...SAMPLING, pid: child.pid, output, ...options });
      const ticks = () =>
        threadsOf(child.pid).reduce(
          (sum, tid) => sum + Number(readFileSync(`/proc/${child.pid}/task/${tid}/schedstat`, 'utf8').split(' ')[0]),
          0,
        );
      const before = ticks();
      await until(() => ticks() > before + 50e6);
      const { warnings } = await session.stop();
      return { found: await recordedShapes(output), warnings };
    }

    test("goes on by the kernel's frame pointers, to the very root", async () => {
      const result = await attached([withFramePointers(), 'deep', 'burn', '20'], { callGraph: 'auto,8192' });
      expect(result).toEqual({ found: only(deepShape(20)), warnings: [] });
    });

    test('and so in a thread', async () => {
      const { found } = await attached([withFramePointers(), 'thread', 'burn', '100']);
      expect(found).toEqual(only(/^leaf (deep ){100}worker libc libc$/));
    });

    test("is cut at the kernel's limit on depth, and says so", async () => {
      const { found, warnings } = await attached([withFramePointers(), 'deep', 'burn', '2000']);
      expect(found).toContainEqual(expect.stringMatching(/^leaf (deep ){100,}\[too-deep\]$/));
      expect(warnings).toEqual(only(/stacks \(.*%\) are cut: .*perf_event_max_stack/));
    });

    test('is cut where there are no frame pointers, and says so', async () => {
      const { found, warnings } = await attached([shapes(), 'deep', 'burn', '50'], { callGraph: 'auto,32768' });
      for (const shape of found) expect(shape).toMatch(/^leaf (deep )+\[copy-too-short\]$/);
      expect(warnings).toEqual(only(/are cut: .*auto,65528/));
      expect((await attached([shapes(), 'deep', 'burn', '50'])).found).toEqual(only(deepShape(50)));
    });

    needs('root').test('a program that was deleted before the recording began', async () => {
      const program = join(scratch(), 'gone');
      copyFileSync(shapes(), program);
      const { found } = await attached(['sh', '-c', 'exec 3<"$0"; rm "$0"; exec /proc/self/fd/3 plain burn', program]);
      expect(found).toEqual(only(SHAPES.plain));
    });
  });

  test('stores no registers and no stack memory', async () => {
    const secret = 'only-on-the-stack-'.repeat(3);
    const options = { env: { SECRET: secret }, js: false };
    const holdsSecret = async (callGraph) =>
      readFileSync((await recordAuto([shapes(), 'plain', 'spin'], { ...options, callGraph })).output).includes(secret);
    expect([await holdsSecret('dwarf,32768'), await holdsSecret('auto')]).toEqual([true, false]);
  });

  needs('perf').test('stock perf reads the same stacks, beside other events and fields', async () => {
    const output = join(scratch(), 'perf.data');
    const events = ['-e', '{cpu-clock:u,page-faults:u}:S', '-e', 'task-clock/call-graph=no/u'];
    const options = ['-N', '-F', '999', '--call-graph', 'auto', '-d', '-W', '--sample-cpu', '-o', output];
    expect(cli(['record', ...events, ...options, shapes(), 'plain', 'spin'])).toMatchObject({ status: 0 });
    const { stdout, stderr } = perf(['script', '-i', output, '--no-inline', '-F', 'ip,sym']);
    expect(stderr).toBe('');
    expect(stdout.replace(/\s+[\da-f]+ /g, ' ')).toMatch(/ leaf middle outer main \S+ \S+ _start\b/);
    expect(perf(['report', '-i', output, '--stdio', '-g', 'caller']).stdout).toMatch(
      /_start\n[^]*outer\n.*middle\n.*leaf/,
    );
    expect(await recordedShapes(output)).toEqual(only(SHAPES.plain));
  });

  needs('root', 'tracefs').test('a tracepoint keeps its fields and its kernel frames', async () => {
    const { output } = await recordAuto([shapes(), 'signal', 'spin'], {
      events: ['signal:signal_generate'],
      frequency: undefined,
    });
    const samples = [];
    for await (const sample of readSamples(output)) samples.push(sample);
    const { stack, stackEnd } = samples.find(({ fields }) => Number(fields.sig) === 10);
    expect([stack[0].kind, stackEnd]).toEqual(['kernel', 'complete']);
    expect(stack.map(({ name }) => name)).toEqual(expect.arrayContaining(['raiser', 'main', '_start']));
  });

  needs('root', 'setpriv', 'perf_event_paranoid 2').test('works for an ordinary user', async () => {
    const folder = scratch();
    run(['chmod', '777', folder]);
    const command = cliCommand(['record', '-N', '-F', '999', '--call-graph', 'auto', shapes(), 'libc', 'spin']);
    expect(run(asNobody(command), { cwd: folder })).toMatchObject({ status: 0 });
    expect(await recordedShapes(join(folder, 'perf.data'))).toEqual(only(SHAPES.libc));
  });

  test('samples at 999 Hz unless told otherwise', async () => {
    const { output } = await recordAuto([shapes(), 'plain', 'spin'], { frequency: undefined });
    const periods = new Set();
    for await (const { period } of readSamples(output)) periods.add(period);
    expect([...periods]).toEqual([Math.floor(1e9 / 999)]);
  });

  test('falls back to frame pointers without libdw, and says so', async () => {
    const folder = scratch({ 'libdw.so.1': '' });
    const args = ['record', '-N', '-F', '999', '--call-graph', 'auto', withFramePointers(), 'plain', 'spin'];
    const { status, stderr } = cli(args, { cwd: folder, env: { LD_LIBRARY_PATH: folder } });
    expect([status, stderr]).toEqual([0, expect.stringMatching(/falls back to frame pointers.*Install libdw1/)]);
    expect(await recordedShapes(join(folder, 'perf.data'))).toContainEqual(
      expect.stringMatching(/^leaf middle outer main /),
    );
  });
});

for (const { major, path, need } of NODES) {
  needs(need).test(`Node ${major}: a builtin without a frame keeps the function that called it`, async () => {
    const script = `
      const objects = Array.from({ length: 64 }, (_, i) => ({ ['key' + i]: i, value: i }));
      function reader() { let sum = 0; for (let i = 0; i < 6400; i++) sum += objects[i & 63].value; return sum; }
      function caller() { for (const start = process.cpuUsage(); process.cpuUsage(start).user < 300e3; ) reader(); }
      caller();`;
    const { output } = await recordAuto([path, '--no-turbo-inlining', '-e', script]);
    const callers = [];
    for await (const { stack, stackEnd } of readSamples(output)) {
      if (stack[0]?.name?.startsWith('Builtins_LoadIC') && stack.some(({ name }) => name?.includes('caller'))) {
        callers.push(
          stackEnd === 'complete' && stack.find(({ name }) => name?.startsWith('JS:')).name.includes('reader'),
        );
      }
    }
    expect(callers.length).toBeGreaterThan(10);
    expect(callers.filter(Boolean).length / callers.length).toBeGreaterThan(0.9);
  });
}

test('the marks in a stored recording keep their meaning', async () => {
  const ends = new Set();
  for await (const { stackEnd } of readSamples(join(__dirname, 'fixtures', 'auto-marks.data'))) ends.add(stackEnd);
  expect([...ends]).toEqual(['complete', 'copy-too-short', 'too-deep']);
});
