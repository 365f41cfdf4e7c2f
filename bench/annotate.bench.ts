import { execFileSync, spawnSync } from 'node:child_process';
import { benchmark, cli, interleave, report, skip, timeCommand } from './harness';
import { ISOLATED, type TscRecording, withTsc } from './tsc-recordings';

const SAMPLES = 18_000;

/** The hottest function of the `node` binary. */
function hottestIn({ path }: TscRecording): string {
  const options = ['--json', '--quiet', '--no-source', '--dsos', 'node', '--percent-limit', '0.5'];
  const json = execFileSync(process.execPath, cli('annotate', '-i', path, ...options).slice(1), {
    env: { ...process.env, ...ISOLATED },
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  return (JSON.parse(json) as { annotations: [{ name: string }] }).annotations[0].name;
}

async function compare(name: string, { path }: TscRecording, options: string[], rounds: number): Promise<void> {
  const args = ['annotate', '--stdio', '-i', path, '--dsos', 'node', ...options];
  const contenders = {
    ours: () => timeCommand(cli(...args), { env: ISOLATED }),
    peer: () => timeCommand(['perf', ...args], { env: ISOLATED }),
  };
  const { ours, peer } = await interleave(contenders, { rounds, warmups: 0 });
  report(name, { ours: ours.wallMs, peer: ['perf', peer.wallMs], unit: 'ms', atMost: 1 });
  report(`${name}, CPU`, { ours: ours.cpuMs, peer: ['perf', peer.cpuMs], unit: 'ms' });
}

benchmark(async () => {
  if (spawnSync('objdump', ['--version']).status !== 0) {
    skip('annotate', "objdump, which perf's annotate runs");
    return;
  }
  await withTsc('annotate', async (record) => {
    const recording = record('annotate.data', SAMPLES, 'fp');
    await compare('the hottest function of node', recording, ['--symbol', hottestIn(recording)], 5);
    await compare('each function of node with 0.5% of the samples', recording, ['--percent-limit', '0.5'], 1);
  });
});
