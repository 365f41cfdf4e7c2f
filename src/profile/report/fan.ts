import { resized } from '../columns';

// A row of `rows` or `kept`.
const CURSOR = 0;
const PERIOD = 1;
const SAMPLES = 2;
/** The next row of the same label, or 0. */
const NEXT = 3;
const ROW = 4;

/**
 * One step of a walk through many stacks at once: the cursors that have moved on, grouped by the label of the frame that
 * each has come to. The groups that are worth following are kept on a stack until their turn. A report takes very many
 * such steps, so none of them allocates.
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
  /** The groups that wait, as rows without links. */
  private kept = new Float64Array(256 * ROW);
  private keptEnd = 0;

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

  /** Puts a label's group on the stack, and returns its place there. */
  keep(label: number): number {
    const start = this.keptEnd;
    if (start + this.used > this.kept.length) this.kept = resized(this.kept, 2 * (start + this.used));
    const { rows, kept } = this;
    let row = this.first[label] as number;
    do {
      kept[this.keptEnd + CURSOR] = rows[row + CURSOR] as number;
      kept[this.keptEnd + PERIOD] = rows[row + PERIOD] as number;
      kept[this.keptEnd + SAMPLES] = rows[row + SAMPLES] as number;
      this.keptEnd += ROW;
      row = (rows[row + NEXT] as number) | 0;
    } while (row > 0);
    return start;
  }

  /** Takes the top group off the stack, and starts the next step. `move` adds wherever each of its cursors leads. */
  step(group: number, move: (cursor: number, period: number, samples: number) => void): void {
    this.clear();
    const { kept, keptEnd } = this;
    for (let row = group; row < keptEnd; row += ROW)
      move((kept[row + CURSOR] as number) | 0, kept[row + PERIOD] as number, kept[row + SAMPLES] as number);
    this.keptEnd = group;
  }
}
