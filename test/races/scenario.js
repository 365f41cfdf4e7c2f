const { join } = require('node:path');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const NODE = join(ROOT, 'build', 'races', 'node');

/** What a scenario gets beside the package. Like the scenario it is sent as text, so it can use nothing of this file. */
function helpers(root) {
  const { once } = require('node:events');
  const { readdirSync, readlinkSync } = require('node:fs');
  const { Worker } = require('node:worker_threads');
  const usedMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
  const isEvent = (fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).includes('perf_event');
    } catch {
      return false;
    }
  };
  return {
    root,
    burn(ms) {
      for (const end = usedMs() + ms; usedMs() < end;);
    },
    /** Runs `work(perf, helpers)` in a worker, and gives that worker, which stays alive, once the work is done. */
    async inWorker(work) {
      const path = JSON.stringify(root);
      const source = `setInterval(() => {}, 1000);
        (${work})(require(${path}), (${helpers})(${path}))
          .then(() => require('node:worker_threads').parentPort.postMessage('done'));`;
      const worker = new Worker(source, { eval: true });
      await once(worker, 'message');
      return worker;
    },
    openEvents: () => readdirSync('/proc/self/fd').filter(isEvent).length,
    async until(condition) {
      while (!condition()) await new Promise((resolve) => setTimeout(resolve, 50));
    },
  };
}

/** Runs `scenario(perf, helpers)` in a process and a folder of its own, and gives what it returns. */
function resultOf(scenario, env) {
  const path = JSON.stringify(ROOT);
  const source = `const helpers = ${helpers};
    (${scenario})(require(${path}), helpers(${path})).then((result) => console.log(JSON.stringify(result)));`;
  const { status, stdout, stderr } = run([NODE, '--expose-gc', '-e', source], { cwd: scratch(), env });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

module.exports = { resultOf };
