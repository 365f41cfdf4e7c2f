import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { createMeter } from '../dist/service';
import { fetchNode, NODE_VERSIONS } from '../scripts/support/downloads';
import { have } from '../scripts/support/system-packages';
import { benchmark, interleave, median, report, skip } from './harness';
import { type Instrument, Service } from './service-process';

/** Shorter than the default, so that the cost of a window is part of each figure. */
const WINDOW_MS = 10_000;
const SHORT_WINDOW_MS = 1000;

function spin(steps: number): number {
  let sum = 0;
  for (let step = 0; step < steps; step++) sum += Math.sqrt(step);
  return sum;
}

async function attribution(): Promise<void> {
  const meter = createMeter({ events: ['task-clock'] });
  const cost = async (units: number): Promise<number> => {
    const { counts } = await meter.run(async () => {
      for (const pause of [setImmediate, () => setTimeout(1), () => Promise.resolve()]) {
        for (let unit = 0; unit < units; unit++) spin(200_000);
        await pause();
      }
    });
    return counts['task-clock']?.value ?? NaN;
  };
  const pairs = await Promise.all(Array.from({ length: 30 }, () => Promise.all([cost(1), cost(10)])));
  meter.close();
  const [light = NaN, heavy = NaN] = [0, 1].map((kind) => median(pairs.map((pair) => pair[kind] ?? NaN)));
  report('interleaved work of 1:10', { ours: heavy, peer: ['light', light], unit: 'ms', atLeast: 9, atMost: 11 });
}

/** Requests a second under wrk, and for each second of CPU time, which other load on the machine disturbs less. */
async function underLoad(service: Service, ms: number) {
  const wrk = spawn('wrk', ['-t1', '-c8', `-d${Math.ceil(ms / 1000) + 5}s`, service.url], { stdio: 'ignore' });
  const exited = once(wrk, 'exit');
  await setTimeout(150);
  const before = await service.read();
  await setTimeout(ms);
  const after = await service.read();
  wrk.kill();
  await exited;
  const per = (clock: 'wallMs' | 'threadMs') =>
    (1000 * (after.served - before.served)) / (after[clock] - before[clock]);
  return { wall: per('wallMs'), thread: per('threadMs'), rssMb: after.rssMb };
}

interface Target {
  /** Of the bare service's throughput. */
  share?: number;
  moreMb?: number;
}

/** A process for each, since neither a promise hook nor a code listener leaves V8 as it found it. */
async function throughput(
  title: string,
  workMs: number,
  rounds: number,
  targets: Partial<Record<Instrument, Target>>,
  node?: string,
) {
  const services: Service[] = [];
  const contender = async (instrument?: Instrument) => {
    const service = await Service.start(workMs, WINDOW_MS, node);
    services.push(service);
    if (instrument) await service.tell('start', instrument);
    return () => underLoad(service, 600);
  };
  const instruments = Object.keys(targets) as Instrument[];
  const contenders = { bare: await contender() } as Record<Instrument | 'bare', () => ReturnType<typeof underLoad>>;
  for (const instrument of instruments) contenders[instrument] = await contender(instrument);
  const { bare, ...instrumented } = await interleave(contenders, { rounds });
  for (const service of services) service.close();
  for (const name of instruments) {
    const { wall, thread, rssMb } = instrumented[name];
    const { share, moreMb } = targets[name] ?? {};
    const label = `${title}, ${name === 'datadog' ? '@datadog/pprof' : name}`;
    report(label, { ours: wall, peer: ['bare', bare.wall], unit: 'requests/s', atLeast: share });
    report(`${label}, main thread's CPU`, {
      ours: 1e6 / thread,
      peer: ['bare', 1e6 / bare.thread],
      unit: 'µs/request',
      atMost: share && 1 / share,
    });
    if (workMs > 0) report(`${label}, more memory`, { ours: rssMb - bare.rssMb, unit: 'MB', atMost: moreMb });
  }
}

/** Across several ends of a window, with one request at a time, so that no queue adds to a pause. */
async function windows(instrument: Instrument) {
  const service = await Service.start(1, SHORT_WINDOW_MS);
  const request = () => new Promise((resolve) => get(service.url, (response) => response.resume().on('end', resolve)));
  await service.tell('start', instrument);
  await request();
  await service.tell('watch');
  const before = await service.read();
  while ((await service.read()).wallMs < before.wallMs + 4.5 * SHORT_WINDOW_MS) await request();
  const after = await service.read();
  service.close();
  const elsewhereMs = after.processMs - before.processMs - (after.threadMs - before.threadMs);
  return { ...after, perWindowMs: elsewhereMs / after.delivered };
}

benchmark(async () => {
  await attribution();
  if (have('wrk')) {
    const profilers = {
      profiler: { share: 0.98, moreMb: 40 },
      labels: { share: 0.97, moreMb: 40 },
      stalls: {},
      datadog: {},
    };
    await throughput('1 ms handler', 1, 7, { meter: { share: 0.97 }, ...profilers });
    await throughput('empty handler', 0, 4, { profiler: {}, datadog: {} });
    for (const major of [24, 26] as const) {
      const node = fetchNode(process.arch, NODE_VERSIONS[major]);
      await throughput(`empty handler on Node ${major}`, 0, 9, { meter: { share: 0.9 }, hooks: {} }, node);
    }
  } else skip('throughput', 'wrk');
  const [ours, peer] = [await windows('profiler'), await windows('datadog')];
  report('longest event-loop delay while profiling', { ours: ours.delayMs, unit: 'ms', atMost: 10 });
  report('  beside its peer', { ours: ours.delayMs, peer: ['@datadog/pprof', peer.delayMs], unit: 'ms' });
  report('  in CPU time', { ours: ours.longestMs, peer: ['@datadog/pprof', peer.longestMs], unit: 'ms' });
  report('CPU time of other threads for each window', { ours: ours.perWindowMs, unit: 'ms' });
});
