// What the browser of `top` costs while it watches a busy Node process, at the default rate and delay.
import { setTimeout } from 'node:timers/promises';
import { benchmark, cli, report } from './harness';
import { cpuMsOf, startBusy, Watcher } from './top-process';

const WARM_UP_MS = 6000;
const MEASURED_MS = 20_000;

benchmark(async () => {
  const busy = await startBusy();
  const target = busy.pid ?? 0;
  let leastBusy = Infinity;

  /** In percent of a core. */
  async function cost(command: readonly string[]): Promise<{ percent: number; rssMb: number }> {
    const watcher = await Watcher.start([...command, '-p', `${target}`]);
    await setTimeout(WARM_UP_MS);
    const [own, busyMs] = [cpuMsOf(watcher.pid), cpuMsOf(target)];
    await setTimeout(MEASURED_MS);
    const percent = (100 * (cpuMsOf(watcher.pid) - own)) / MEASURED_MS;
    // A target that gets less than a core gives fewer samples, and the figure would flatter.
    leastBusy = Math.min(leastBusy, (100 * (cpuMsOf(target) - busyMs)) / MEASURED_MS);
    const { rssMb } = watcher;
    await watcher.stop();
    return { percent, rssMb };
  }

  try {
    for (const flags of [[], ['-g']]) {
      const name = ['top', ...flags].join(' ');
      const [ours, perf] = [await cost(cli('top', ...flags)), await cost(['perf', 'top', ...flags])];
      report(`${name}, CPU`, { ours: ours.percent, unit: '% of a core', atMost: 5 });
      report(`${name}, CPU beside perf`, { ours: ours.percent, peer: ['perf', perf.percent], unit: '%' });
      report(`${name}, memory`, { ours: ours.rssMb, peer: ['perf', perf.rssMb], unit: 'MB' });
    }
    const { percent } = await cost(cli('top', '--call-graph', 'auto'));
    report('top --call-graph auto, CPU', { ours: percent, unit: '% of a core' });
    report('the target, CPU in its idlest run', { ours: leastBusy, unit: '% of a core', atLeast: 90 });
  } finally {
    busy.kill();
  }
});
