import { get } from 'node:http';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { createMeter } from '../dist/service';
import { fetchNode, NODE_VERSIONS } from '../scripts/support/downloads';
import { have } from '../scripts/support/system-packages';
import { benchmark, median, report, skip } from './harness';
import { loadInTurns, totalOf, type Turn } from './service-load';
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

interface Target {
  /** Of the bare service's throughput. */
  share?: number;
  moreMb?: number;
}

interface Contest {
  title: string;
  workMs: number;
  rounds: number;
  /** How many times it starts over with new processes. V8 makes each a few percent faster or slower for good. */
  sets: number;
  targets: Partial<Record<Instrument, Target>>;
  node?: string;
}

const rateOf = ({ served, wallMs }: Turn): number => (1000 * served) / wallMs;
const cpuOf = ({ served, threadMs }: Turn): number => (1000 * threadMs) / served;

/** The median of the rounds' ratios, which a hiccup of the host does not move, and its 95% margin. */
function shareOf(ours: readonly Turn[], bare: readonly Turn[]): { share: number; margin: number } {
  const ratios = ours.map((turn, round) => rateOf(turn) / rateOf(bare[round] as Turn)).sort((a, b) => a - b);
  const [middle, reach] = [(ratios.length - 1) / 2, Math.sqrt(ratios.length)];
  const [low = NaN, high = NaN] = [ratios[Math.floor(middle - reach)], ratios[Math.ceil(middle + reach)]];
  return { share: median(ratios), margin: (high - low) / 2 };
}

/** A process for each, since neither a promise hook nor a code listener leaves V8 as it found it. */
async function throughput({ title, workMs, rounds, sets, targets, node }: Contest): Promise<void> {
  const instruments = Object.keys(targets) as Instrument[];
  const results = [undefined, ...instruments].map((name) => ({ name, turns: [] as Turn[], rssMb: [] as number[] }));
  for (let set = 0; set < sets; set++) {
    const services: Service[] = [];
    for (const { name } of results) {
      const service = await Service.start(workMs, WINDOW_MS, node);
      services.push(service);
      if (name) await service.tell('start', name);
    }
    const turns = await loadInTurns(services, rounds);
    for (const [index, service] of services.entries()) {
      results[index]?.turns.push(...(turns[index] ?? []));
      // Otherwise the figure swings by 10 MB with the garbage that the handler happens to have left. Only the main heap is collected.
      await service.tell('collect');
      results[index]?.rssMb.push((await service.read()).rssMb);
      service.close();
    }
  }
  const [bare] = results;
  for (const { name, turns, rssMb } of results) {
    if (!name || !bare) continue;
    const { share, moreMb } = targets[name] ?? {};
    const label = `${title}, ${name === 'datadog' ? '@datadog/pprof' : name}`;
    const [ours, peer] = [totalOf(turns), totalOf(bare.turns)];
    const measured = shareOf(turns, bare.turns);
    report(`${label}, share of ${Math.round(rateOf(peer))} requests/s, ±${measured.margin.toFixed(3)}`, {
      ours: measured.share,
      atLeast: share,
    });
    // From the totals, so that rare work, as at the end of a window, counts too.
    report(`${label}, main thread's CPU`, {
      ours: cpuOf(ours),
      peer: ['bare', cpuOf(peer)],
      unit: 'µs/request',
      atMost: share && 1 / share,
    });
    if (workMs > 0)
      report(`${label}, more memory`, { ours: median(rssMb) - median(bare.rssMb), unit: 'MB', atMost: moreMb });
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
    await throughput({
      title: '1 ms handler',
      workMs: 1,
      rounds: 100,
      sets: 1,
      targets: { meter: { share: 0.97 }, ...profilers },
    });
    const empty = { workMs: 0, rounds: 12, sets: 3 };
    await throughput({ title: 'empty handler', ...empty, targets: { profiler: {}, datadog: {} } });
    for (const major of [24, 26] as const) {
      const node = fetchNode(process.arch, NODE_VERSIONS[major]);
      await throughput({
        title: `empty handler on Node ${major}`,
        ...empty,
        targets: { meter: { share: 0.9 }, hooks: {} },
        node,
      });
    }
  } else skip('throughput', 'wrk');
  const [ours, peer] = [await windows('profiler'), await windows('datadog')];
  report('longest event-loop delay while profiling', { ours: ours.delayMs, unit: 'ms', atMost: 10 });
  report('  beside its peer', { ours: ours.delayMs, peer: ['@datadog/pprof', peer.delayMs], unit: 'ms' });
  report('  in CPU time', { ours: ours.longestMs, peer: ['@datadog/pprof', peer.longestMs], unit: 'ms' });
  report('CPU time of other threads for each window', { ours: ours.perWindowMs, unit: 'ms' });
});
