// `stat -a -I 10` for 10 s: how many intervals arrive, and what they cost beside perf's.
import { readFileSync } from 'node:fs';
import { benchmark, cli, interleave, report, scratch, skip, timeCommand } from './harness';

const INTERVAL_MS = 10;
const SECONDS = 10;
const CONTENDERS = { ours: cli('stat'), perf: ['perf', 'stat'] };

/** With the default events and the table for people, which cost the most. */
function run(stat: readonly string[], seconds: number): { cpuMs: number; intervals: number } {
  const output = scratch('intervals.txt');
  const { cpuMs } = timeCommand([...stat, '-a', '-I', `${INTERVAL_MS}`, '-o', output, 'sleep', `${seconds}`]);
  return { cpuMs, intervals: readFileSync(output, 'utf8').split(' cpu-clock ').length - 1 };
}

benchmark(async () => {
  if (process.getuid?.() !== 0) {
    skip('intervals', 'root');
    return;
  }
  const both = (seconds: number) => ({
    ours: () => run(CONTENDERS.ours, seconds),
    perf: () => run(CONTENDERS.perf, seconds),
  });
  const startUp = await interleave(both(0));
  const whole = await interleave(both(SECONDS), { rounds: 2, warmups: 0 });
  const afterStartUp = (name: keyof typeof CONTENDERS): number => whole[name].cpuMs - startUp[name].cpuMs;

  const expected = (1000 * SECONDS) / INTERVAL_MS;
  report('intervals of stat -a -I 10 in 10 s', {
    ours: whole.ours.intervals,
    atLeast: 0.99 * expected,
    atMost: 1.01 * expected,
  });
  report("perf's intervals in the same time", { ours: whole.perf.intervals });
  report('CPU time for them, after start-up', {
    ours: afterStartUp('ours'),
    peer: ['perf', afterStartUp('perf')],
    unit: 'ms',
    atMost: 1.5,
  });
});
