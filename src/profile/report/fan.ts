import { resized } from '../columns';

// A row of `rows`.
const CURSOR = 0;
const PERIOD = 1;
const SAMPLES = 2;
/** The next row of the same label, or 0. */
const NEXT = 3;
const ROW = 4;

/** Three numbers for each cursor: the cursor, its period and its samples. */
export type Cursors = readonly number[];

/**
 * One step of a walk through many stacks at once: the cursors that have moved on, grouped by the label of the frame that
 * each has come to. Most groups are too light to be followed, so nothing is allocated for a group until it is asked for.
 */
export class Fan {
  /** In the order in which they were first met. */
  readonly labels: number[] = [];
  /** The sums of each label. They hold for those in `labels`. */
  readonly period: Float64Array;
  readonly samples: Float64Array;
  totalPeriod = 0;
  totalSamples = 0;
  private readonly first: Int32Array;
  private readonly last: Int32Array;
  private rows = new Float64Array(256 * ROW);
  private used = 0;

  constructor(labelCount: number) {
    this.period = new Float64Array(labelCount);
    this.samples = new Float64Array(labelCount);
    this.first = new Int32Array(labelCount);
    this.last = new Int32Array(labelCount);
  }

  clear(): void {
    for (let label = this.labels.pop(); label !== undefined; label = this.labels.pop())
      this.period[label] = this.samples[label] = 0;
    this.used = this.totalPeriod = this.totalSamples = 0;
  }

  /** `samples` is above 0. */
  add(label: number, cursor: number, period: number, samples: number): void {
    const row = this.used;
    if (row === this.rows.length) this.rows = resized(this.rows, 2 * row);
    const { rows } = this;
    rows[row + CURSOR] = cursor;
    rows[row + PERIOD] = period;
    rows[row + SAMPLES] = samples;
    rows[row + NEXT] = 0;
    if (this.samples[label] === 0) {
      this.labels.push(label);
      this.first[label] = row;
    } else rows[(this.last[label] as number) + NEXT] = row;
    this.last[label] = row;
    this.used += ROW;
    this.period[label] = (this.period[label] as number) + period;
    this.samples[label] = (this.samples[label] as number) + samples;
    this.totalPeriod += period;
    this.totalSamples += samples;
  }

  cursorsOf(label: number): Cursors {
    const { rows } = this;
    const cursors: number[] = [];
    let row = this.first[label] as number;
    do {
      cursors.push(rows[row + CURSOR] as number, rows[row + PERIOD] as number, rows[row + SAMPLES] as number);
      row = (rows[row + NEXT] as number) | 0;
    } while (row > 0);
    return cursors;
  }
}
