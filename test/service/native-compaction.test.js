const { outcomeOf, scenarioCommand } = require('./support');

test('a nearly full list of code is compacted while the service is idle, and names go on', () => {
  const scenario = async ({ startProfiler }, { until }) => {
    const { readdirSync, readlinkSync, statSync } = require('node:fs');
    const { gunzipSync } = require('node:zlib');
    const LIMIT = process.env.PERF_NODE_JIT_LOG_KB * 1024;
    const sizeIfLog = (fd) => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`).includes('jitlog') ? statSync(`/proc/self/fd/${fd}`).size : [];
      } catch {
        return [];
      }
    };
    const logSize = () => Math.min(...readdirSync('/proc/self/fd').flatMap(sizeIfLog));
    let isNamed = false;
    const onProfile = ({ pprof }) => (isNamed ||= gunzipSync(pprof).includes('JS:afterwards'));
    const profiler = startProfiler({ intervalMs: 200, onProfile });
    await profiler.ready;
    let made = 0;
    let fullest = 0;
    // Short of the limit, at which this thread would compact it; or until the profiler has, on the way there.
    for (let size; (size = logSize()) >= fullest && size < 0.9 * LIMIT; fullest = size) {
      for (let count = 0; count < 100; count++) new Function(`return ${made++}`)();
    }
    await until(() => logSize() < 0.8 * LIMIT);
    await until(() => isNamed, eval('(function afterwards() { for (let i = 0; i < 1e7; i++); })'));
    return { share: fullest / LIMIT, ...(await profiler.stop()) };
  };
  // A late start logs no code for a function that is only interpreted.
  const outcome = outcomeOf(scenarioCommand(scenario).toSpliced(1, 0, '--always-sparkplug'), {
    env: { PERF_NODE_JIT_LOG_KB: '2048' },
  });
  expect(outcome).toMatchObject({ state: 'closed', dropped: 0 });
  expect(outcome.share).toBeGreaterThan(0.8);
});
