// The type Profiler.Profile of the Chrome DevTools Protocol.
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { invalidArgument } from '../../base/errors';
import { Interner } from '../columns';
import type { ProfileEvent, ProfileFunction, ProfileModel } from '../model';
import { ROOT } from '../stack-table';
import { jsonChunks, LazyArray } from './json-chunks';
import {
  type EventChoice,
  functionTree,
  markedName,
  rowsByThread,
  sampledEvent,
  type ThreadRows,
  threadTitle,
} from './selection';

export interface CpuProfileOptions extends EventChoice {
  /** The one thread that a .cpuprofile holds. Default: the busiest. */
  tid?: number;
  /** Called when threads are left out. */
  onWarning?: (message: string) => void;
}

const NS_PER_US = 1000;
/** The length of an average sample, where the recording gives no way to tell. */
const ASSUMED_SAMPLE_NS = 1e6;

function chooseThread(model: ProfileModel, event: ProfileEvent, { tid, onWarning }: CpuProfileOptions): ThreadRows {
  const threads = rowsByThread(model, event);
  const chosen = threads.find(({ thread }) => tid === undefined || thread.tid === tid);
  if (!chosen) throw invalidArgument(`thread ${String(tid)} has no samples of ${event.name}`);
  if (tid === undefined && threads.length > 1) {
    const share = ((100 * chosen.period) / event.period).toFixed(1);
    onWarning?.(
      `a cpuprofile holds one thread of the ${threads.length}: ${threadTitle(chosen.thread)}, with ${share}% of ${event.name}; choose another by its tid`,
    );
  }
  return chosen;
}

/** The format has only times. So any other event is converted to time, at its typical rate while the thread runs. */
function nanosecondsPerUnit({ samples }: ProfileModel, event: ProfileEvent, { rows, period }: ThreadRows): number {
  if (event.unit === 'nanoseconds') return 1;
  const { time } = samples;
  const rates = Float64Array.from(
    rows.slice(1),
    (row, index) => ((time[row] ?? 0) - (time[rows[index] ?? 0] ?? 0)) / (samples.period[row] ?? 0),
  );
  const known = rates.filter((rate) => rate > 0 && rate < Infinity).sort();
  return known[known.length >> 1] ?? (ASSUMED_SAMPLE_NS * rows.length) / Math.max(period, 1);
}

/**
 * Readers assume that a sample lasts until the next one. So each sample starts where the previous one's period ends,
 * which keeps the weights exact. When that time falls a whole period behind the clock, an idle sample fills the gap.
 */
function timeline({ samples }: ProfileModel, rows: readonly number[], nodes: number[], idle: number, scale: number) {
  const start = samples.time[rows[0] ?? 0] ?? 0;
  const entries = { nodes: [] as number[], times: [] as number[] };
  let clock = 0;
  const add = (node: number, duration: number): void => {
    entries.nodes.push(node);
    entries.times.push(Math.round(clock / NS_PER_US));
    clock += duration;
  };
  for (const [index, row] of rows.entries()) {
    const duration = (samples.period[row] ?? 0) * scale;
    const gap = (samples.time[row] ?? 0) - start - clock;
    if (gap > duration) add(idle, gap);
    add(nodes[index] ?? ROOT, duration);
  }
  add(idle, 0);
  return { ...entries, start: Math.round(start / NS_PER_US) };
}

function callFrame(fn: Pick<ProfileFunction, 'name' | 'file' | 'line' | 'column'>, scripts: Interner<string, string>) {
  const { file, line = 0, column = 0 } = fn;
  const script = file === undefined ? -1 : scripts.id(file, () => (isAbsolute(file) ? pathToFileURL(file).href : file));
  // V8 counts lines and columns from 0.
  const place = { url: scripts.list[script] ?? '', lineNumber: line - 1, columnNumber: column - 1 };
  return { functionName: markedName(fn), scriptId: String(script + 1), ...place };
}

export function cpuprofile(model: ProfileModel, options: CpuProfileOptions): Iterable<string> {
  const event = sampledEvent(model, options.event);
  const chosen = chooseThread(model, event, options);
  const { tree, nodes } = functionTree(model, chosen.rows);
  const idle = tree.child(ROOT, model.functions.length);
  const scale = nanosecondsPerUnit(model, event, chosen);
  const { start, times, nodes: sampled } = timeline(model, chosen.rows, nodes, idle, scale);

  // Some readers divide the time by `hitCount`, so one hit stands for the period of an average sample.
  const hit = Math.max(1, (chosen.period * scale) / chosen.rows.length / NS_PER_US);
  const hits = new Float64Array(tree.size);
  for (const [index, node] of sampled.slice(0, -1).entries())
    hits[node] = (hits[node] ?? 0) + ((times[index + 1] ?? 0) - (times[index] ?? 0)) / hit;
  const children: (number[] | undefined)[] = new Array<undefined>(tree.size);
  for (let node = 1; node < tree.size; node++) (children[tree.parent[node] ?? ROOT] ??= []).push(node + 1);
  const scripts = new Interner<string, string>();
  const functionOf = (node: number) =>
    node === ROOT ? { name: '(root)' } : (model.functions[tree.frame[node] ?? 0] ?? { name: '(idle)' });

  return jsonChunks({
    nodes: new LazyArray(tree.size, (node) => ({
      id: node + 1,
      callFrame: callFrame(functionOf(node), scripts),
      hitCount: Math.round(hits[node] ?? 0),
      children: children[node],
    })),
    startTime: start,
    endTime: start + (times.at(-1) ?? 0),
    samples: LazyArray.of(sampled, (node) => node + 1),
    timeDeltas: new LazyArray(times.length, (index) => (times[index] ?? 0) - (times[index - 1] ?? 0)),
  });
}
