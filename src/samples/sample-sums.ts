import { Drained, type SampleTask } from '../native/samples';
import type { PerfRecord } from '../perfdata/records/types';
import type { SampleQueue } from '../perfdata/sample-queue';
import type { AddressSpace } from '../symbols/address-space';
import type { Frame } from './frames';
import type { FrameLocator } from './frame-locator';
import type { RecordedMachine, Thread } from '../symbols/recorded-machine';
import type { StackBuilder } from './stack-builder';
import type { Totals } from './totals';

/**
 * Samples that differ at most in time, period and the address within a frame. Valid only during the call that gets it.
 */
export interface SampleSum {
  task: SampleTask;
  thread: Thread;
  frame: Frame;
  count: number;
  period: number;
  /** In nanoseconds. */
  firstTime: number;
  lastTime: number;
}

const SAMPLES_AT_ONCE = 4096;
/** The more samples are resolved together, the more of them share a frame, and the longer the event loop waits. */
const ENOUGH_SAMPLES = 1 << 16;
/** How many new mappings may pass without a flush. Each costs a search of all the samples that are ready. */
const MOST_PAGES_PASSED = 64;

/**
 * Resolves the samples of a queue. They are sorted by address, so the samples of one frame come together, and usually
 * share one look-up.
 */
export class SampleSums {
  private readonly doubles = new Float64Array((SAMPLES_AT_ONCE * Drained.size) / 2);
  private readonly words = new Int32Array(this.doubles.buffer);
  private passedPages = 0;

  constructor(
    private readonly queue: SampleQueue,
    private readonly parts: { machine: RecordedMachine; locator: FrameLocator; stacks: StackBuilder; totals: Totals },
    private readonly visit: (sum: SampleSum) => void,
  ) {}

  get isFull(): boolean {
    return this.queue.ready >= ENOUGH_SAMPLES;
  }

  /** Call it before the machine takes in a record. */
  flushBefore(record: PerfRecord): void {
    // A JIT keeps mapping fresh pages, which change nothing for the samples so far.
    const isPage = (record.type === 'MMAP' || record.type === 'MMAP2') && record.path === '//anon';
    if (isPage && this.passedPages++ < MOST_PAGES_PASSED && !this.queue.touches(record.start, record.length)) return;
    this.flush();
  }

  /** Visits all that are ready. */
  flush(): void {
    this.passedPages = 0;
    const { queue, doubles, words } = this;
    const { machine, stacks } = this.parts;
    for (let count = queue.drain(doubles); count > 0; count = queue.drain(doubles)) {
      const end = count * Drained.size;
      for (let at = 0; at < end;) {
        const task = queue.task(words[at + Drained.task] as number);
        const thread = machine.thread(task.pid, task.tid);
        at = this.sumTask(at, end, task, thread, stacks.spaceOfSample({ misc: task.mode }, thread.process));
      }
    }
  }

  /** Returns where the next task's samples start. */
  private sumTask(start: number, end: number, task: SampleTask, thread: Thread, space: AddressSpace): number {
    const { words, doubles } = this;
    const { locator, totals } = this.parts;
    const id = words[start + Drained.task];
    let sum: SampleSum | undefined;
    let high = 0;
    // The latest look-up holds for addresses whose low half is below this.
    let lowEnd = 0;
    let validUntil = 0;
    let isUnnamedCode = false;
    let at = start;
    for (; at < end && words[at + Drained.task] === id; at += Drained.size) {
      const time =
        ((words[at + Drained.timeHi] as number) >>> 0) * 2 ** 32 + ((words[at + Drained.timeLo] as number) >>> 0);
      const low = words[at + Drained.ipLo] as number;
      if (!sum || low >>> 0 >= lowEnd || words[at + Drained.ipHi] !== high || time >= validUntil) {
        high = words[at + Drained.ipHi] as number;
        const frame = locator.locateOnce(space, high, low, time);
        lowEnd = (low >>> 0) + locator.reachOf(frame, space, high, low);
        validUntil = locator.validUntil;
        isUnnamedCode = locator.metUnnamedCode;
        if (frame !== sum?.frame) {
          if (sum) this.finish(sum);
          sum = { task, thread, frame, count: 0, period: 0, firstTime: time, lastTime: time };
        }
      }
      sum.count++;
      sum.period += doubles[(at + Drained.period) >> 1] as number;
      if (time < sum.firstTime) sum.firstTime = time;
      if (time > sum.lastTime) sum.lastTime = time;
      if (isUnnamedCode && totals.unnamedCode++ === 0) totals.unnamedCodeIn = { pid: task.pid, comm: thread.comm };
    }
    if (sum) this.finish(sum);
    return at;
  }

  private finish(sum: SampleSum): void {
    const { totals } = this.parts;
    totals.samples += sum.count;
    totals.located += sum.count;
    if (!sum.frame.function) totals.addUnnamed(sum.frame.binary, sum.count);
    this.visit(sum);
  }
}
