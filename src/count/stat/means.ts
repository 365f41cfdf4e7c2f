import { planMetrics } from '../metrics/ratios';
import type { Layout, Row } from '../counters/rows';

/** A mean and a standard deviation, kept up by Welford's method. */
export class RunningMean {
  count = 0;
  mean = 0;
  private squares = 0;

  add(value: number): void {
    const before = value - this.mean;
    this.mean += before / ++this.count;
    this.squares += before * (value - this.mean);
  }

  get deviation(): number {
    return this.count < 2 ? 0 : Math.sqrt(this.squares / (this.count - 1));
  }
}

interface Sums {
  /** The row of the last run that counted the event, or else of the first run. */
  row: Row;
  value: RunningMean;
  raw: bigint;
  enabledNs: number;
  runningNs: number;
}

/** Averages the rows of repeated runs. A run that did not count an event is left out of its mean, not taken as 0. */
export class MeanRows {
  private readonly sums = new Map<string, Sums>();
  private runs = 0;

  constructor(private readonly layout: Layout) {}

  add(rows: readonly Row[]): void {
    this.runs++;
    for (const row of rows) {
      const sums = this.sums.get(row.heading.id) ?? {
        row,
        value: new RunningMean(),
        raw: 0n,
        enabledNs: 0,
        runningNs: 0,
      };
      this.sums.set(row.heading.id, sums);
      if (row.count.value === null) continue;
      sums.row = row;
      sums.value.add(row.count.value);
      sums.raw += row.count.raw;
      sums.enabledNs += row.count.enabledNs;
      sums.runningNs += row.count.runningNs;
    }
  }

  rows(meanElapsedNs: number): Row[] {
    if (this.runs === 1) return [...this.sums.values()].map(({ row }) => row);
    const rows = [...this.sums.values()].map((sums) => this.meanOf(sums));
    planMetrics(
      rows.map(({ heading }) => heading),
      this.layout.formulas,
    )(rows, meanElapsedNs);
    return rows;
  }

  private meanOf({ row, value, raw, enabledNs, runningNs }: Sums): Row {
    const runs = value.count;
    if (runs === 0) return row;
    const count = {
      ...row.count,
      value: value.mean,
      deviation: value.deviation,
      raw: raw / BigInt(runs),
      enabledNs: Math.round(enabledNs / runs),
      runningNs: Math.round(runningNs / runs),
    };
    if (runs < this.runs) count.reason = `it was counted in ${runs} of the ${this.runs} runs.`;
    return { ...row, count, runs };
  }
}
