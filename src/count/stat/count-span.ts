import type { CountedEvent } from '../counters/counted-event';
import type { Snapshot } from '../counters/snapshot';

/** The counters over a stretch of time. */
export interface CountSpan {
  events: readonly CountedEvent[];
  base: Snapshot;
  now: Snapshot;
  /** Excludes any time during which the events were disabled. */
  elapsedNs: number;
  threadNames?: ReadonlyMap<number, string>;
}
