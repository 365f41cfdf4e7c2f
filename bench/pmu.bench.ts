// The figures that need hardware counters. They are exact on the emulated PMU, and so tests hold them to their targets.
import { spawnSync } from 'node:child_process';
import { benchmark, report, ROOT, skip } from './harness';

const TESTS = ['bench', 'service'];

benchmark(() => {
  const { stdout, stderr, status } = spawnSync(process.execPath, ['scripts/run.js', 'test-pmu', ...TESTS], {
    cwd: ROOT,
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  const ratios = [...(stdout + stderr).matchAll(/\b1:(\d+\.\d+); the pauses/g)].map(([, ratio]) => Number(ratio));
  if (status === 0 && ratios.length === 0) {
    skip('figures of hardware counters', 'a PMU or QEMU');
    return;
  }
  for (const ours of ratios) report('interleaved work of 1:10, in instructions', { ours, atLeast: 9.8, atMost: 10.2 });
  report('the gate catches a rise of 1% and passes 20 identical runs', { ours: Number(status === 0), atLeast: 1 });
  if (status !== 0) console.log(stdout + stderr);
});
