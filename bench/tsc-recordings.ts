// Recordings of the TypeScript compiler, made by perf, for the benchmarks that read them.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cli, ROOT, scratch, skip, timeCommand } from './harness';

/** Both tools keep to a build-id cache of the benchmark's own, and ask no server. */
export const ISOLATED = { HOME: dirname(scratch('.debug')), PERF_CONFIG: '/dev/null', DEBUGINFOD_URLS: '' };

export interface TscRecording {
  path: string;
  samples: number;
}

/** A shell notes the pid, so that V8's map can be removed afterwards. */
const TSC = [
  ...['sh', '-c', 'echo $$ >> pids; exec "$@"', 'sh'],
  ...[process.execPath, '--perf-basic-prof', '--interpreted-frames-native-stack'],
  ...[join(ROOT, 'node_modules/typescript/lib/tsc.js'), '--noEmit', '--skipLibCheck', '--strict', '--target', 'es2023'],
  ...['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node', join(ROOT, 'src/samples/resolver.ts')],
];
/** The kernel throttles a clock that ticks much faster, so a larger recording takes several runs. */
const SHORTEST_PERIOD_NS = 100_000;

function recordTsc(name: string, periodNs: number, runs: number, callGraph: string): TscRecording {
  const path = scratch(name);
  const options = ['-m', '4096', '-e', 'cpu-clock', '-c', `${Math.round(periodNs)}`, '--call-graph', callGraph];
  const repeated = ['sh', '-c', `for run in $(seq ${runs}); do "$@"; done`, 'sh', ...TSC];
  // The system's perf records, because it cannot read the files of the newer one, and both must read this file.
  const env = { ...process.env, ...ISOLATED, PATH: process.env.SYSTEM_PATH ?? process.env.PATH };
  execFileSync('perf', ['record', '-q', ...options, '-o', path, ...repeated], { cwd: ISOLATED.HOME, env });
  const stats = execFileSync(process.execPath, cli('report', '--stats', '-i', path).slice(1), { encoding: 'utf8' });
  return { path, samples: Number(/SAMPLE events: +(\d+)/.exec(stats)?.[1]) };
}

/** `record` makes a recording with about that many samples. Without perf, `body` is skipped. */
export async function withTsc(
  area: string,
  body: (record: (name: string, samples: number, callGraph: string) => TscRecording) => Promise<void>,
): Promise<void> {
  if (spawnSync('perf', ['version']).status !== 0) {
    skip(area, 'perf');
    return;
  }
  try {
    let runNs = timeCommand(TSC, { cwd: ISOLATED.HOME }).cpuMs * 1e6;
    await body((name, samples, callGraph) => {
      const runs = Math.ceil((samples * SHORTEST_PERIOD_NS) / runNs);
      const periodNs = (runs * runNs) / samples;
      const recording = recordTsc(name, periodNs, runs, callGraph);
      // Being recorded slows the compiler, which the next recording allows for.
      runNs = (recording.samples * periodNs) / runs;
      return recording;
    });
  } finally {
    for (const pid of readFileSync(scratch('pids'), 'utf8').trim().split('\n'))
      rmSync(`/tmp/perf-${pid}.map`, { force: true });
  }
}
