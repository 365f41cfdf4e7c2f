import { mix, resized } from './columns';

export interface SampleRow {
  /** A node of the stack table. Where no stack was recorded or asked for, it holds just `frame`. */
  stack: number;
  /** Where the sample was taken: never an inlined frame of native code. */
  frame: number;
  event: number;
  thread: number;
  /** -1 if unknown. */
  cpu: number;
  /** A `CpuMode`. */
  mode: number;
  /** Why the stack ends, as an index into `STACK_ENDS`: 0 unless it is cut. */
  end: number;
  /** An index into the model's details, of which the first is empty. */
  detail: number;
  /** In nanoseconds; 0 if unknown. */
  time: number;
  period: number;
}

const COLUMNS = [
  'stack',
  'frame',
  'event',
  'thread',
  'cpu',
  'mode',
  'end',
  'detail',
  'time',
  'period',
  'count',
] as const;
const FIRST_CAPACITY = 256;

/** A column for each field of `SampleRow`. They are longer than `size`, and are replaced as they grow. */
export class SampleTable {
  size = 0;
  stack = new Int32Array(FIRST_CAPACITY);
  frame = new Int32Array(FIRST_CAPACITY);
  event = new Int32Array(FIRST_CAPACITY);
  thread = new Int32Array(FIRST_CAPACITY);
  cpu = new Int32Array(FIRST_CAPACITY);
  mode = new Uint8Array(FIRST_CAPACITY);
  end = new Uint8Array(FIRST_CAPACITY);
  detail = new Int32Array(FIRST_CAPACITY);
  time = new Float64Array(FIRST_CAPACITY);
  period = new Float64Array(FIRST_CAPACITY);
  /** How many samples the row stands for. */
  count = new Float64Array(FIRST_CAPACITY);
  /** Rows plus 1, by open addressing. */
  private slots: Int32Array;

  /** Without a timeline, samples that differ only in time and period share a row, with the time of one of them. */
  constructor(readonly timeline: boolean) {
    this.slots = new Int32Array(timeline ? 0 : 2 * FIRST_CAPACITY);
  }

  /** The period is that of all `count` samples together. */
  add(sample: Readonly<SampleRow>, count = 1): void {
    const row = this.timeline ? this.append(sample) : this.rowLike(sample);
    this.period[row] = (this.period[row] ?? 0) + sample.period;
    this.count[row] = (this.count[row] ?? 0) + count;
    if (this.size === this.stack.length) this.grow();
  }

  row(row: number): SampleRow {
    const at = (name: keyof SampleRow): number => this[name][row] ?? 0;
    const task = { event: at('event'), thread: at('thread'), cpu: at('cpu'), mode: at('mode'), end: at('end') };
    return {
      stack: at('stack'),
      frame: at('frame'),
      ...task,
      detail: at('detail'),
      time: at('time'),
      period: at('period'),
    };
  }

  private append(sample: Readonly<SampleRow>): number {
    const row = this.size++;
    this.stack[row] = sample.stack;
    this.frame[row] = sample.frame;
    this.event[row] = sample.event;
    this.thread[row] = sample.thread;
    this.cpu[row] = sample.cpu;
    this.mode[row] = sample.mode;
    this.end[row] = sample.end;
    this.detail[row] = sample.detail;
    this.time[row] = sample.time;
    return row;
  }

  private rowLike(sample: Readonly<SampleRow>): number {
    const { slots } = this;
    const { stack, frame, event, thread, cpu, detail } = sample;
    const mask = slots.length - 1;
    for (let slot = hashOf(stack, frame, event, thread, cpu, detail) & mask; ; slot = (slot + 1) & mask) {
      const row = (slots[slot] ?? 0) - 1;
      if (row < 0) return (slots[slot] = this.append(sample) + 1) - 1;
      if (
        this.stack[row] === stack &&
        this.frame[row] === frame &&
        this.event[row] === event &&
        this.thread[row] === thread &&
        this.cpu[row] === cpu &&
        this.mode[row] === sample.mode &&
        this.end[row] === sample.end &&
        this.detail[row] === detail
      ) {
        return row;
      }
    }
  }

  private grow(): void {
    for (const name of COLUMNS) Object.assign(this, { [name]: resized(this[name], 2 * this.size) });
    if (this.timeline) return;
    const slots = (this.slots = new Int32Array(4 * this.size));
    const mask = slots.length - 1;
    const { stack, frame, event, thread, cpu, detail } = this;
    for (let row = 0; row < this.size; row++) {
      let slot = hashOf(stack[row], frame[row], event[row], thread[row], cpu[row], detail[row]) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = row + 1;
    }
  }
}

function hashOf(stack = 0, frame = 0, event = 0, thread = 0, cpu = 0, detail = 0): number {
  return mix(mix(mix(mix(mix(mix(0, stack), frame), event), thread), cpu), detail);
}
