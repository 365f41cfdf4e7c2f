import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRecording } from '../dist';
import { benchmark, cli, compile, interleave, report, scratch, timeCommand } from './harness';

const output = scratch('perf.data');
const FAST = ['-N', '-e', 'cpu-clock', '-F', '20000', '-g', '-o', output];

const perf = (...args: string[]) => spawnSync('perf', args, { encoding: 'utf8', maxBuffer: 1 << 30 });
const samplesIn = (stats: string): number => Number(/SAMPLE events: +(\d+)/.exec(stats)?.[1] ?? 0);

function kindsThatPerfReads(spin: string): void {
  const kinds = [
    [],
    ['-g'],
    ['--call-graph', 'dwarf'],
    ['--call-graph', 'auto'],
    ['-z', '-g'],
    ['-a'],
    ['--overwrite'],
    ['--per-thread'],
    ['-e', 'syscalls:sys_enter_mmap'],
    ['-o', '-'],
    ['-o', '-', '-z'],
  ];
  const agreeing = kinds.filter((kind) => {
    const stdout = kind.includes('-') ? output : undefined;
    timeCommand(cli('record', '-N', '-e', 'cpu-clock', '-o', output, ...kind, spin, '30'), { stdout });
    const [node = '', ...args] = cli('report', '--stats', '-i', output);
    const samples = samplesIn(spawnSync(node, args, { encoding: 'utf8' }).stdout);
    const script = perf('script', '-i', output, '-F', 'tid');
    const table = perf('report', '-i', output, '--stdio', '--no-inline');
    const quiet = [script, table].every(({ status, stderr }) => status === 0 && stderr === '');
    return quiet && samples > 0 && script.stdout.match(/\d+/g)?.length === samples;
  });
  report('kinds of file that perf reads, with the same samples', { ours: agreeing.length, atLeast: kinds.length });
}

async function blockedLoop(spin: string): Promise<void> {
  const command = [spin, '2200'];
  const session = await startRecording({ command, events: ['cpu-clock'], frequency: 20_000, callGraph: true, output });
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
  const { lost, dropped, samples } = await session.wait();
  report('records lost at 20 kHz on two busy cores, loop blocked 2 s', { ours: lost, atMost: 0 });
  report('  samples kept', { ours: samples });
  report('  samples that the kernel dropped before the rings', { ours: dropped });
}

/** The recorder attaches, so the workload's time is not counted as its own. */
async function costOf(recorder: readonly string[], spin: string, ms: number) {
  const workload = spawn(spin, ['60000']);
  await once(workload, 'spawn');
  const { cpuMs } = timeCommand([...recorder, ...FAST, '-p', String(workload.pid), 'sleep', String(ms / 1000)]);
  workload.kill();
  await once(workload, 'exit');
  return { cpuMs, samples: samplesIn(perf('report', '--stats', '-i', output).stdout) };
}

async function cpuPerSample(spin: string): Promise<void> {
  const measure = (recorder: readonly string[]) => async () => {
    const [short, long] = [await costOf(recorder, spin, 10), await costOf(recorder, spin, 4000)];
    return {
      whole: (1e6 * long.cpuMs) / long.samples,
      marginal: (1e6 * (long.cpuMs - short.cpuMs)) / (long.samples - short.samples),
    };
  };
  const contenders = { ours: measure(cli('record')), peer: measure(['perf', 'record']) };
  const { ours, peer } = await interleave(contenders, { rounds: 3, warmups: 0 });
  report('CPU per sample over 4 s, with start-up', {
    ours: ours.whole,
    peer: ['perf', peer.whole],
    unit: 'ns',
    atMost: 1,
  });
  report('CPU per further sample', { ours: ours.marginal, peer: ['perf', peer.marginal], unit: 'ns', atMost: 1 });
}

async function memoryGrowth(spin: string): Promise<void> {
  const [node = '', ...args] = cli('record', ...FAST, spin, '60000');
  const recorder = spawn(node, args, { stdio: 'ignore' });
  const residentMb = () =>
    Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${String(recorder.pid)}/status`, 'utf8'))?.[1]) / 1024;
  await sleep(2000);
  const early = residentMb();
  await sleep(10_000);
  const late = residentMb();
  recorder.kill();
  await once(recorder, 'exit');
  report('memory after 12 s at 20 kHz', { ours: late, peer: ['after 2 s', early], unit: 'MB', atMost: 1.05 });
}

benchmark(async () => {
  const spin = compile('spin-threads.c', ['-O0', '-pthread']);
  kindsThatPerfReads(spin);
  await blockedLoop(spin);
  await cpuPerSample(spin);
  await memoryGrowth(spin);
});
