import type { Count, Counts } from '../count/counters/count';
import type { Coverage } from './coverage';
import { type Estimate, median } from './statistics';

/** One quantity, for one operation or one run of a command. */
export interface Metric {
  /** 'msec', 'bytes', a PMU's own, or empty for a plain count. */
  unit: string;
  /** Null when it was not measured; `reason` then says why. */
  median: Estimate | null;
  /** In the order taken. Empty when it was not measured. */
  samples: number[];
  /** Kernel time was left out. */
  userOnly: boolean;
  reason?: string;
}

export interface BenchResult {
  name: string;
  /** Keyed by each event as written, and by 'wall-time'; for a command, by 'peak-memory' too. */
  metrics: Record<string, Metric>;
  /** The indexes of the samples with a garbage collection in them, and of those whose counts are scaled. */
  disturbed: { gc: number[]; multiplexing: number[] };
  /** `bench` and `compare` give it, so that the gate notices work that moved out of the counters' sight. */
  coverage?: Coverage;
  warnings: string[];
}

export type Observation = Pick<Count, 'value' | 'unit' | 'userOnly' | 'reason'>;
export type Sample = Record<string, Observation>;

export function wallTime(ms: number): Sample {
  return { 'wall-time': { value: ms, unit: 'msec', userOnly: false } };
}

export function isMultiplexed(counts: Counts): boolean {
  return Object.values(counts).some(({ runningNs, enabledNs }) => runningNs < enabledNs);
}

export function indexesWhere<Item>(items: readonly Item[], test: (item: Item) => boolean): number[] {
  return items.flatMap((item, index) => (test(item) ? index : []));
}

/** If any sample lacks a quantity, it gets no value at all: the remaining samples would be biased. */
export function metricsOf(samples: readonly Sample[]): Record<string, Metric> {
  return Object.fromEntries(
    Object.entries(samples[0] ?? {}).map(([key, { unit, userOnly }]): [string, Metric] => {
      const values = samples.flatMap((sample) => sample[key]?.value ?? []);
      if (values.length === samples.length) return [key, { unit, median: median(values), samples: values, userOnly }];
      const reason = samples.find((sample) => sample[key]?.value === null)?.[key]?.reason ?? 'it was not counted';
      return [key, { unit, median: null, samples: [], userOnly, reason }];
    }),
  );
}
