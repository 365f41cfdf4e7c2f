// `record --threads`: several threads empty the rings, and one file comes of it.
const { readdirSync, readFileSync } = require('node:fs');
const { record, startRecording } = require('../..');
const { needs } = require('../support/needs');
const { cli, perf, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { SPIN, expectPerfAgrees, newOutput, recordTo, startSpinning } = require('./recordings');

const PLAIN = { events: 'cpu-clock:u', js: false };
const ON_BOTH_CPUS = ['sh', '-c', `taskset -c 0 ${SPIN} 60 & taskset -c 1 ${SPIN} 60; wait`];
const twoCpus = needs('two CPUs', 'perf');

/** The CPUs that each of this process's ring threads may run on. */
const ringThreads = () =>
  readdirSync('/proc/self/task').flatMap((tid) => {
    try {
      const status = readFileSync(`/proc/self/task/${tid}/status`, 'utf8');
      return status.startsWith('Name:\tperf-node-ring') ? /Cpus_allowed_list:\t(.*)/.exec(status)[1] : [];
    } catch {
      return [];
    }
  });

twoCpus.each([
  ['--threads', '--call-graph=dwarf', '-z'],
  ['--threads=NUMA', '--call-graph', 'auto'],
  // No thread is given CPU 1, which perf would then leave out.
  ['--threads=0/1', '-m', '4'],
])('%s %s %s has the samples of both CPUs, in an order that perf accepts', async (...options) => {
  const { path, status } = recordTo([...options, '--no-js', '--sample-cpu', '-F', '1000', ...ON_BOTH_CPUS]);
  expect(status).toBe(0);
  const { samples } = await expectPerfAgrees(path);
  for (const wanted of [0, 1]) expect(samples.filter(({ cpu }) => cpu === wanted).length).toBeGreaterThan(20);
});

twoCpus.test('the threads run where the masks say, and end with the recording', async () => {
  const session = await startRecording({ ...PLAIN, threads: '0/1:1/0', output: newOutput() });
  await until(() => ringThreads().includes('0') && ringThreads().includes('1'));
  expect(ringThreads()).toHaveLength(3);
  const { warnings } = await session.stop();
  expect(warnings.filter((message) => message.includes('--threads'))).toEqual([]);
  await until(() => ringThreads().length === 0);
});

twoCpus.test('a recording of a process ends when that does', async () => {
  const child = await startSpinning(2);
  const session = await startRecording({ ...PLAIN, pid: child.pid, threads: '0/0', output: newOutput() });
  child.kill('SIGKILL');
  expect((await session.wait()).endedBy).toBe('exit');
});

twoCpus.each([
  ['--threads=0/0:0/1', 'would read CPU 0'],
  ['--threads=0/0:1/0', 'would run on CPU 0'],
  ['--threads=9999/0', 'has no online CPU'],
  ['--threads=0', "not '0'"],
  ['--threads --per-thread', 'excludes --per-thread'],
  ['--threads -o -', 'pipe mode'],
])('%s is refused, as by perf', (options, message) => {
  const words = ['record', '-N', '-e', 'cpu-clock', '-o', 'data', ...options.split(' '), 'true'];
  expect(cli(words, { cwd: scratch() })).toMatchObject({ status: 129, stderr: expect.stringContaining(message) });
  expect(perf(words, { cwd: scratch() }).status).not.toBe(0);
});

test('the library refuses a layout before it runs the command', async () => {
  await expect(record({ command: ['true'], threads: 'many', output: newOutput() })).rejects.toThrow("not 'many'");
});
