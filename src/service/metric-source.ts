import { invalidArgument } from '../base/errors';
import type { Counts } from '../count/counters/count';
import { OwnCounters } from '../count/counters/counters';
import { type Events, type Refusal, refusal } from './events';
import type { Middleware } from './middleware';
import type { Profiler } from './profiler/profiler';
import type { ServiceStatus } from './status';

export interface MetricsOptions {
  /**
   * The events to count in the whole process. Default: task-clock, context-switches, page-faults, instructions and
   * cycles.
   */
  events?: Events;
  /** A meter's middleware, whose totals by route are published too. Default: none. */
  requests?: Middleware;
  /** A profiler that watches for stalls, whose count and length are published too. Default: none. */
  profiler?: Profiler;
}

export interface Metrics extends Disposable {
  readonly status: ServiceStatus;
  /** Stops publishing, and frees the counters. */
  close(): void;
}

export interface Point {
  labels: Record<string, string>;
  value: number;
}

/** One metric, whoever publishes it. */
export interface Family {
  /** As OpenTelemetry writes it. */
  name: string;
  kind: 'counter' | 'gauge';
  unit: 's' | '1' | '{event}' | '{request}' | '{stall}';
  help: string;
  labelNames: string[];
  points(): Point[];
}

type Rows = () => { labels: Point['labels']; counts: Counts }[];

const DEFAULT_EVENTS = ['task-clock', 'context-switches', 'page-faults', 'instructions', 'cycles'];
const SECONDS_IN: Partial<Record<string, number>> = { msec: 1e-3, ns: 1e-9 };

/** An event without a value has no point. */
function totals(rows: Rows, ofTime: boolean): () => Point[] {
  // A scaled estimate can fall a little, which a monitor would take for a restart from zero.
  const highest = new Map<string, number>();
  return () =>
    rows().flatMap((row) =>
      Object.entries(row.counts).flatMap(([event, { value, unit, userOnly }]) => {
        if (value === null || unit in SECONDS_IN !== ofTime) return [];
        const labels = { ...row.labels, event, mode: userOnly ? 'user' : 'all' };
        const key = JSON.stringify(labels);
        const total = Math.max(highest.get(key) ?? 0, value * (SECONDS_IN[unit] ?? 1));
        highest.set(key, total);
        return { labels, value: total };
      }),
    );
}

function countFamilies(prefix: string, whose: string, rowLabels: string[], rows: Rows): Family[] {
  const common = { kind: 'counter' as const, labelNames: [...rowLabels, 'event', 'mode'] };
  return [
    { ...common, name: `${prefix}.events`, unit: '{event}', help: `Events in ${whose}`, points: totals(rows, false) },
    { ...common, name: `${prefix}.time`, unit: 's', help: `CPU time of ${whose}`, points: totals(rows, true) },
  ];
}

function coverageFamily(counts: () => Counts): Family {
  return {
    name: 'perf.process.coverage',
    kind: 'gauge',
    unit: '1',
    help: 'The share of the time that an event was counted: under 1 if multiplexed, 0 if it has no value',
    labelNames: ['event'],
    points: () =>
      Object.entries(counts()).map(([event, { value, enabledNs, runningNs }]) => ({
        labels: { event },
        value: value === null ? 0 : enabledNs === 0 ? 1 : runningNs / enabledNs,
      })),
  };
}

function routeFamilies(requests: Middleware): Family[] {
  const labelNames = ['method', 'route'];
  const rows = () => requests.routes().map(({ method, route, ...row }) => ({ labels: { method, route }, ...row }));
  const points = () => rows().map(({ labels, requests: value }) => ({ labels, value }));
  return [
    { name: 'perf.route.requests', kind: 'counter', unit: '{request}', help: 'Ended requests', labelNames, points },
    ...countFamilies('perf.route', 'ended requests', labelNames, rows),
  ];
}

/** A profiler that is not running has no points, since 0 would claim that there were no stalls. */
function stallFamilies(profiler: Profiler): Family[] {
  const common = { kind: 'counter' as const, labelNames: [] };
  const points = (key: 'count' | 'totalMs', scale: number) => (): Point[] => {
    const { state, stalls } = profiler.status;
    return state === 'running' && stalls ? [{ labels: {}, value: stalls[key] * scale }] : [];
  };
  return [
    {
      ...common,
      name: 'perf.loop.stalls',
      unit: '{stall}',
      help: 'Stalls of the event loop',
      points: points('count', 1),
    },
    {
      ...common,
      name: 'perf.loop.stall.time',
      unit: 's',
      help: 'Their length together',
      points: points('totalMs', 1e-3),
    },
  ];
}

/** Opens the process's counters, and hands each family to `publish`, which returns how to withdraw it. */
export function publishMetrics(options: MetricsOptions, publish: (family: Family) => () => void): Metrics {
  const { events = DEFAULT_EVENTS, requests, profiler } = options;
  if (requests !== undefined && typeof requests.routes !== 'function') {
    throw invalidArgument('requests must come from meter.middleware()');
  }
  if (profiler !== undefined && !(profiler as Partial<Profiler>).status?.stalls) {
    throw invalidArgument('profiler must watch for stalls', 'Give what startProfiler({ stallMs: 100 }) returns.');
  }
  let source: OwnCounters | Refusal;
  try {
    source = new OwnCounters({ events });
  } catch (error) {
    source = refusal(events, error);
  }
  let status: ServiceStatus = source instanceof OwnCounters ? { state: 'running' } : source.status;
  const counts = (): Counts => {
    if (status.state === 'closed') return {};
    return source instanceof OwnCounters ? source.read().counts : source.counts();
  };
  const withdrawals: (() => void)[] = [];
  const close = (): void => {
    status = { state: 'closed' };
    for (const withdraw of withdrawals.splice(0)) withdraw();
    if (source instanceof OwnCounters) void source.closeAsync();
  };
  const families = [
    ...countFamilies('perf.process', 'all threads of the process', [], () => [{ labels: {}, counts: counts() }]),
    coverageFamily(counts),
    ...(requests ? routeFamilies(requests) : []),
    ...(profiler ? stallFamilies(profiler) : []),
  ];
  try {
    for (const family of families) withdrawals.push(publish(family));
  } catch (error) {
    close();
    throw error;
  }
  return {
    get status() {
      return { ...status };
    },
    close,
    [Symbol.dispose]: close,
  };
}
