// What the browser of `top` costs while it watches a busy Node process, at the default rate and delay.
import { setTimeout } from 'node:timers/promises';
import { benchmark, cli, report } from './harness';
import { cpuMsOf, startBusy, Watcher } from './top-process';

/** The first stretch holds most of the compiling of top's own code, and the filling of the fading profile. */
const STRETCH_MS = 20_000;

benchmark(async () => {
  const busy = await startBusy();
  const target = busy.pid ?? 0;
  let leastBusy = Infinity;

  /** In percent of a core. */
  async function stretch({ pid }: Watcher): Promise<number> {
    const [own, busyMs, start] = [cpuMsOf(pid), cpuMsOf(target), performance.now()];
    await setTimeout(STRETCH_MS);
    const percent = (ms: number): number => (100 * ms) / (performance.now() - start);
    // A target that gets less than a core gives fewer samples, and the figure would flatter.
    leastBusy = Math.min(leastBusy, percent(cpuMsOf(target) - busyMs));
    return percent(cpuMsOf(pid) - own);
  }

  async function cost(command: readonly string[]): Promise<{ early: number; percent: number; rssMb: number }> {
    const watcher = await Watcher.start([...command, '-p', `${target}`]);
    try {
      return { early: await stretch(watcher), percent: await stretch(watcher), rssMb: watcher.rssMb };
    } finally {
      await watcher.stop();
    }
  }

  try {
    for (const flags of [[], ['-g']]) {
      const name = ['top', ...flags].join(' ');
      const [ours, perf] = [await cost(cli('top', ...flags)), await cost(['perf', 'top', ...flags])];
      report(`${name}, CPU`, { ours: ours.percent, unit: '% of a core', atMost: 5 });
      report(`${name}, CPU in the first 20 s`, { ours: ours.early, peer: ['perf', perf.early], unit: '%' });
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
