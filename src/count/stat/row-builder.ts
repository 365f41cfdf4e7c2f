import type { CountedEvent } from '../counters/counted-event';
import { planMetrics } from '../metrics/ratios';
import { type Layout, type Row, type RowHeading, rowHeadings } from '../counters/rows';
import type { CountSpan } from './count-span';

/** Turns spans into rows with their metrics. The headings and formulas are cached until the events change. */
export class RowBuilder {
  private events?: readonly CountedEvent[];
  private headings: readonly RowHeading[] = [];
  private fillMetrics = planMetrics([]);

  constructor(private readonly layout: Layout) {}

  rows({ events, now, base, elapsedNs, threadNames }: CountSpan): Row[] {
    if (events !== this.events) {
      this.events = events;
      this.headings = rowHeadings(events, this.layout, threadNames);
      this.fillMetrics = planMetrics(this.headings, this.layout.formulas);
    }
    const rows = this.headings.map((heading) => ({
      heading,
      count: heading.tally.count(now, base),
      metrics: [],
      runs: 1,
    }));
    this.fillMetrics(rows, elapsedNs);
    return rows;
  }
}
