const { closeSync, openSync, writeSync } = require('node:fs');
const { join } = require('node:path');
const { capabilities } = require('../..');
const { bench } = require('../../dist/bench');
const { needs } = require('../support/needs');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const QUICK = { samples: 6, warmupMs: 20 };
const example = (name, ...args) => run([process.execPath, join(ROOT, 'examples', `bench-${name}.js`), ...args]);

needs('root', 'tracefs').test("counts are for one operation, sync or async, without the harness's own", async () => {
  const fd = openSync('/dev/null', 'w');
  const [writes, reads] = ['syscalls:sys_enter_write', 'syscalls:sys_enter_read'];
  const write = () => writeSync(fd, 'a') + writeSync(fd, 'b');
  for (const operation of [write, () => Promise.resolve().then(write)]) {
    const { metrics } = await bench('write', operation, { ...QUICK, events: [writes, reads] });
    expect(metrics[writes].median.value).toBeCloseTo(2, 1);
    // The counters themselves are read with read(2).
    expect(metrics[reads].median.value).toBe(0);
  }
  closeSync(fd);
});

test('it uses instructions, or says that it does not', async () => {
  const { metrics, warnings } = await bench('sort', () => [3, 1, 2].sort(), QUICK);
  const hasPmu = capabilities().hardwareEvents.available;
  expect([metrics['instructions:u'].median !== null, /uses task-clock/.test(warnings.join())]).toEqual([
    hasPmu,
    !hasPmu,
  ]);
  expect(metrics['task-clock'].median.value).toBeGreaterThan(0);
});

test('the samples with a garbage collection are flagged', () => {
  // Each call outlasts a batch, so that a sample is one call. One call finds its kind, and one warms up.
  const source = `let calls = 0;
    const work = () => { if (++calls === 2 || calls === 5) gc(); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3); };
    require('perf-node/bench').bench('gc', work, { samples: 6, warmupMs: 0 }).then((result) => console.log(JSON.stringify(result)));`;
  const { disturbed, warnings } = JSON.parse(
    run([process.execPath, '--expose-gc', '-e', source], { cwd: ROOT }).stdout,
  );
  expect(disturbed).toEqual({ gc: [2], multiplexing: [] });
  expect(warnings[0]).toMatch(/had not settled/);
});

test('errors, overlap and aborts reject', async () => {
  await expect(bench('x', () => Promise.reject(new Error('mine')))).rejects.toThrow('mine');
  await expect(bench('x', () => 1, { samples: 5 })).rejects.toThrow('from 6 to 1000');
  const controller = new AbortController();
  const first = expect(bench('x', () => controller.abort(), { signal: controller.signal })).rejects.toThrow('aborted');
  await expect(bench('y', () => 1)).rejects.toThrow('another benchmark');
  await first;
});

test("the adapter's options also serve a whole tinybench bench, as vitest passes them", () => {
  const source = `import { Bench } from 'tinybench';
    import { createAdapter } from 'perf-node/bench';
    const counted = createAdapter(${JSON.stringify(QUICK)});
    const [name, operation, options] = counted.tinybench('sort', () => [2, 1].sort());
    await new Bench({ ...options, time: 5, warmupTime: 5 }).add(name, operation).run();
    console.log(counted.results.map(({ name }) => name).join());`;
  expect(run([process.execPath, '--input-type=module', '-e', source], { cwd: ROOT }).stdout).toBe('sort\n');
});

describe('the examples', () => {
  test('functions: a script saves a baseline and fails its gate', () => {
    const path = join(scratch(), 'base.json');
    expect(example('functions', '--save', path)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/task-clock +[\d.]+ .s/),
    });
    const { status, stdout } = example('functions', '--baseline', path, '--fail-above', 'cycles=2%');
    expect([status, stdout]).toEqual([1, expect.stringMatching(/against the baseline[^]*FAILED: cycles/)]);
  });

  test.each([
    ['tinybench', /Latency avg[^]*\nsort\n[^]*task-clock +[\d.]+ .s/],
    ['mitata', /\/iter[^]*\nsort\n[^]*task-clock +[\d.]+ .s/],
    ['commands', /\| page-faults( \(user only\))? \|.*%/],
  ])('%s', (name, output) => {
    expect(example(name)).toMatchObject({ status: 0, stdout: expect.stringMatching(output) });
  });
});

test('work that would not be counted is refused: a promise from a later call, and a generator', async () => {
  let calls = 0;
  await expect(bench('cached', () => calls++ && Promise.resolve())).rejects.toThrow('returned a promise');
  await expect(
    bench('lazy', function* () {
      yield 1;
    }),
  ).rejects.toThrow('generator');
});
