import type { CountedEvent } from '../counters/counted-event';
import type { Snapshot } from '../counters/snapshot';

/** The counters over a stretch of time. */
export interface CountSpan {
  events: readonly CountedEvent[];
  base: Snapshot;
  now: Snapshot;
  /** Less any time for which the events were switched off. */
  elapsedNs: number;
  threadNames?: ReadonlyMap<number, string>;
}
