const { copyFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { readSamples } = require('../..');
const { RecordType } = require('../../dist/perfdata/format');
const { Recording } = require('../../dist/perfdata/recording');
const { RecordedMachine } = require('../../dist/symbols/recorded-machine');
const { Unwinder } = require('../../dist/stacks/unwinder');
const { needs } = require('../support/needs');
const { cli, perf, run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { shapes } = require('./programs');
const { SHAPES, deepShape, recordedShapes } = require('../support/shapes');

function recordWithPerf(command, size = 16384) {
  const path = join(scratch(), 'perf.data');
  const options = ['-N', '--no-bpf-event', '-e', 'cpu-clock:u', '-F', '999', '--call-graph', `dwarf,${size}`];
  expect(perf(['record', ...options, '-o', path, ...command])).toMatchObject({ status: 0 });
  return path;
}

const only = (pattern) => [expect.stringMatching(pattern)];

needs('perf', 'gcc').describe("perf's DWARF recordings", () => {
  test.each(Object.keys(SHAPES))('%s: every frame down to the root', async (shape) => {
    expect(await recordedShapes(recordWithPerf([shapes(), shape, 'spin']))).toEqual(only(SHAPES[shape]));
  });

  for (const linker of ['bfd', 'gold', 'lld', 'mold']) {
    needs(`ld.${linker}`).each(['-pie', '-no-pie'])(`a program linked by ${linker}, %s`, async (kind) => {
      const program = shapes(`-fuse-ld=${linker}`, kind);
      expect(await recordedShapes(recordWithPerf([program, 'signal', 'spin']))).toEqual(only(SHAPES.signal));
    });
  }

  test('a static program, which has no index to its tables', async () => {
    const found = await recordedShapes(recordWithPerf([shapes('-static'), 'plain', 'spin']));
    expect(found).toEqual(only(/^leaf middle outer main (__libc_start_\w+ ){2}_start$/));
  });

  needs('objcopy').test('.debug_frame, in the program or in its debug file', async () => {
    const program = shapes('-g', '-fno-asynchronous-unwind-tables');
    const path = recordWithPerf([program, 'plain', 'spin']);
    expect(await recordedShapes(path)).toEqual(only(SHAPES.plain));
    run(['objcopy', '--only-keep-debug', program, `${program}.debug`]);
    run(['objcopy', '--strip-debug', `--add-gnu-debuglink=${program}.debug`, program]);
    expect(await recordedShapes(path)).toEqual(only(SHAPES.plain));
    rmSync(`${program}.debug`);
    expect(await recordedShapes(path)).toContain('leaf [no-unwind-info]');
  });

  test('a stack larger than the copy is marked, counted and given a remedy', async () => {
    const path = recordWithPerf([shapes(), 'deep', 'spin', '20'], 8192);
    expect(await recordedShapes(path)).toEqual(expect.arrayContaining(only(/^leaf (deep )+\[copy-too-short\]$/)));
    expect(cli(['script', '--no-inline', '-i', path]).stderr).toMatch(
      /stacks \(\d+\.\d%\) are cut: .*--call-graph auto/,
    );
    expect(await recordedShapes(recordWithPerf([shapes(), 'deep', 'spin', '20'], 32768))).toEqual(only(deepShape(20)));
  });

  test('no stack through a file that is gone counts as complete', async () => {
    const program = join(scratch(), 'gone');
    copyFileSync(shapes('-fno-omit-frame-pointer'), program);
    const path = recordWithPerf([program, 'plain', 'spin']);
    rmSync(program);
    const ends = new Set();
    for await (const { stack, stackEnd } of readSamples(path, { buildIdDirectory: scratch() })) {
      if (stack.some(({ binary }) => binary === program)) ends.add(stackEnd);
    }
    expect(ends.size).toBeGreaterThan(0);
    expect(ends).not.toContain('complete');
  });

  describe('of Node', () => {
    const SCRIPT = `
      function inner(n) { return JSON.stringify({ n, text: 'x'.repeat(n % 99) }).length + [n, 1].sort().length; }
      while (process.cpuUsage().user < 400e3) for (let i = 0; i < 1e4; i++) inner(i);`;
    // An ordinary user may not lock that much memory.
    const ring = process.getuid() === 0 ? ['-m', '1024'] : [];
    let path;
    beforeAll(() => (path = recordWithPerf([...ring, process.execPath, '-e', SCRIPT], 32768)));

    test('go through JIT code and builtins, and back to DWARF', async () => {
      const throughJit = [];
      for await (const { stack, stackEnd } of readSamples(path, { inline: false })) {
        if (stack.some(({ binary }) => binary?.endsWith('.map'))) throughJit.push(`${stackEnd} ${stack.at(-1).name}`);
      }
      expect(throughJit.length).toBeGreaterThan(50);
      expect(throughJit.filter((end) => end === 'complete _start').length / throughJit.length).toBeGreaterThan(0.95);
    });

    test('give the same frames by cached rules as by libdwfl', async () => {
      const recording = await Recording.open(path);
      const machine = new RecordedMachine(recording.features, {});
      const unwinders = [true, false].map((cached) => new Unwinder({ machine: recording.features.arch, cached }));
      let frames = 0;
      for await (const cursor of recording.scan({ order: 'time' })) {
        while (cursor.next()) {
          if (cursor.type !== RecordType.SAMPLE) {
            machine.apply(cursor.decode());
            continue;
          }
          const sample = cursor.sample();
          const [cached, reference] = unwinders.map((unwinder) => {
            const count = unwinder.unwindSample(machine.thread(sample.pid, sample.tid).process.space, sample);
            frames += count;
            return `${unwinder.frames.subarray(0, count)} ${unwinder.end}`;
          });
          expect(cached).toBe(reference);
        }
      }
      expect(frames).toBeGreaterThan(5000);
      for (const each of [...unwinders, machine.binaries, recording]) await each.close();
    });
  });
});
