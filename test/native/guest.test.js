// What our threads and descriptors mean for the process that has loaded us.
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { ROOT, run, scriptCommand } = require('../support/run');
const { scratch } = require('../support/scratch');

function resultOf(command, options) {
  const { stdout, stderr, status } = run(command, options);
  expect([stderr, status]).toEqual(['', 0]);
  return JSON.parse(stdout);
}

test('with everything running, no thread of ours takes signals and no descriptor would pass to a child', () => {
  const { masks, opened, inheritable } = resultOf(
    scriptCommand(`
      const fs = require('fs');
      // A descriptor or thread may go while it is being looked at.
      const text = (path) => { try { return fs.readFileSync(path, 'utf8'); } catch { return ''; } };
      const field = (path, name) => new RegExp(name + ':(.*)').exec(text(path))?.[1].trim() ?? '';
      const list = (folder) => fs.readdirSync('/proc/self/' + folder);
      const before = list('fdinfo');
      const counters = perf.openCounters({ events: 'cs' });
      const recording = await perf.startRecording({ events: ['cpu-clock'], callGraph: 'auto', output: 'perf.data', buildIds: 'no-cache' });
      const intervals = perf.statIntervals({ command: ['sleep', '100'], events: 'cs', intervalMs: 5 });
      for await (const _ of intervals) {
        const threads = list('task').map((tid) => ['Name', 'SigBlk'].map((name) => field('/proc/self/task/' + tid + '/status', name)));
        const opened = list('fdinfo').filter((fd) => !before.includes(fd));
        const flagsOf = (fd) => field('/proc/self/fdinfo/' + fd, 'flags');
        const inheritable = opened.map(flagsOf).filter((flags) => flags && !(parseInt(flags, 8) & 0o2000000));
        const masks = Object.fromEntries(threads.filter(([name]) => name.startsWith('perf-node')));
        console.log(JSON.stringify({ masks, opened: opened.length, inheritable }));
        break;
      }
      counters.close();
      await recording.stop();`),
    { cwd: scratch() },
  );
  // All but SIGKILL, SIGSTOP and the two of glibc.
  const all = 'fffffffe7ffbfeff';
  expect(masks).toMatchObject({ 'perf-node-ring': all, 'perf-node-tick': all, 'perf-node-child': all });
  expect(opened).toBeGreaterThan(10);
  expect(inheritable).toEqual([]);
});

for (const { major, path, need } of NODES) {
  needs(need).test(
    `on Node ${major}, a worker that ends at any stage leaves no descriptor, ring, thread or child`,
    () => {
      const folder = scratch();
      const fixture = join(__dirname, 'fixtures', 'ending-workers.js');
      const { before, after } = resultOf([path, fixture, ROOT], { cwd: folder, env: { TMPDIR: folder } });
      expect(after).toEqual(before);
    },
  );
}
