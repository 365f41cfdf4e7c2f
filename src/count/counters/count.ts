/** What was measured of one event, and how well. */
export interface Count {
  status: 'counted' | 'not-counted' | 'not-supported';
  /** Scaled for multiplexing, in `unit`. Null unless the status is 'counted'. */
  value: number | null;
  /** 'msec' for the clocks, as in perf; empty for a plain count. */
  unit: string;
  /** As the kernel counted it. */
  raw: bigint;
  /** How long the event was switched on, summed over threads or CPUs. */
  enabledNs: number;
  /** How much of that time it really counted. It is less when events had to take turns on the counters. */
  runningNs: number;
  /** Kernel time was left out. */
  userOnly: boolean;
  /** Why there is no value and what would help, or what to know about the value there is. */
  reason?: string;
  /** With `repeat`, the standard deviation of the runs. `value` is then their mean. */
  deviation?: number;
}

/** Keyed by the event as the caller wrote it. */
export type Counts = Record<string, Count>;

/** Builds the `Counts` object. If an event is listed twice, the first wins. Any key is safe, even `__proto__`. */
export function countsByKey(entries: readonly (readonly [string, Count])[]): Counts {
  const first = new Map<string, Count>();
  for (const [key, count] of entries) if (!first.has(key)) first.set(key, count);
  return Object.fromEntries(first);
}
