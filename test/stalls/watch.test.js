const { join } = require('node:path');
const { record, startRecording } = require('../..');
const { needs } = require('../support/needs');
const { NODES, PLAIN_NODE } = require('../support/nodes');
const { cli, run, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { namesIn, PLANTED, stallsIn } = require('./support');

const outputPath = () => join(scratch(), 'perf.data');

for (const { major, path, need } of NODES) {
  needs(need).test(`Node ${major}: planted stalls are found, and neither idleness nor short turns`, async () => {
    const output = outputPath();
    const steps = ['idle=700', 'turns=700', 'busy=600', 'exec=600', 'worker=600'];
    const { stdout } = cli(['record', '-N', '--all-user', '--stall-ms', '100', '-o', output, path, PLANTED, ...steps]);
    const planted = stdout.trim().split('\n');
    // A loaded machine can hold any turn up, which is a stall too.
    const stalls = (await stallsIn(output)).filter(
      (stall) => stall.durationMs - stall.waitingForCpuMs > 200 || namesIn(stall).includes('timed'),
    );
    expect([stalls.length, planted.length]).toEqual([3, 3]);
    planted.forEach((line, index) => {
      const [name, ms] = line.split(' ');
      expect(namesIn(stalls[index])).toContain(name);
      expect(stalls[index].durationMs).toBeGreaterThan(0.9 * ms);
      // The turn may also have waited for a CPU before and after the part that it timed.
      expect(stalls[index].durationMs).toBeLessThan(1.1 * ms + stalls[index].waitingForCpuMs);
    });
    const [busy, exec, nap] = stalls;
    expect(busy.onCpuMs + busy.waitingForCpuMs).toBeGreaterThan(0.8 * busy.durationMs);
    expect(exec.offCpuMs).toBeGreaterThan(0.8 * exec.durationMs);
    expect(exec.stacks[0].work).toBe('blocked');
    expect([busy.tid === busy.pid, nap.tid === nap.pid]).toEqual([true, false]);
  });
}

test('an unprepared process that is already blocked has a stall that goes on, with its stack', async () => {
  const target = start([PLAIN_NODE, PLANTED, 'hang']);
  try {
    await until(() => target.output.stdout);
    const session = await startRecording({ pid: target.pid, stallMs: 100, output: outputPath(), switchOutput: true });
    const stall = await until(async () => {
      await new Promise((resolve) => setTimeout(resolve, 300));
      return (await stallsIn((await session.dump()).path)).find((found) => namesIn(found).includes('hang'));
    }).finally(() => session.stop());
    expect(stall).toMatchObject({ pid: target.pid, ongoing: true, startup: false });
    expect(stall.earlierMs).toBeGreaterThan(0);
  } finally {
    target.kill();
  }
});

needs('gcc').test('a loop in an uninterruptible wait, as of a slow disk, has its stack', async () => {
  const [library, output] = [join(scratch(), 'slow.so'), outputPath()];
  run(['gcc', '-O2', '-shared', '-fPIC', '-o', library, join(PLANTED, '../slow-fsync.c')]);
  const command = ['env', `LD_PRELOAD=${library}`, PLAIN_NODE, PLANTED, 'idle=700', 'save', 'idle=700'];
  await record({ command, stallMs: 100, output, stdio: 'ignore' });
  const saving = (await stallsIn(output)).find((stall) => namesIn(stall).includes('save'));
  expect(saving.stacks[0]).toMatchObject({
    work: 'blocked',
    frames: expect.arrayContaining([expect.objectContaining({ name: 'fsyncSync' })]),
  });
});

test("start-up is a stall only for the program's own work, in a child process too", async () => {
  const nap = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600)';
  const spin = 'for (const end = Date.now() + 300; Date.now() < end; );';
  const cwd = scratch({
    'slow.js': spin,
    'loads.js': 'require("./slow")',
    'works.js': `(function work() { ${nap} })()`,
  });
  const output = outputPath();
  await record({ command: ['sh', '-c', '"$0" loads.js; "$0" works.js; true', PLAIN_NODE], cwd, stallMs: 100, output });
  const stalls = await stallsIn(output, 250);
  expect(stalls).toMatchObject([{ startup: true }]);
  expect(namesIn(stalls[0])).toContain('work');
});

test('a program without an event loop has no stalls to speak of', async () => {
  const output = outputPath();
  await record({ command: ['sleep', '0.2'], callGraph: 'fp', output });
  expect(await stallsIn(output)).toBeNull();
  await expect(record({ command: ['true'], stallMs: 1, output })).rejects.toThrow(/stall .* from 10 to/);
});
