import type { CounterSet } from '../count/counters/counter-set';
import { ENABLED, RUNNING } from '../count/counters/snapshot';
import { type CounterReader, createReader } from '../native/counters';
import { createStopwatch, type Stopwatch } from '../native/stopwatch';
import { EventType } from '../system/attr';

const TASK_CLOCK = 1n;

/**
 * Spares the system call for task-clock, which is most of what a meter costs. While a thread stays on its CPU, that
 * event runs with the wall clock.
 */
export class ClockShortcut {
  private lap = -1;
  /** For each of the words, how much the stopwatch has reported that the kernel's count has not yet covered. */
  private readonly advances = new Float64Array(3);

  private constructor(
    /** Where task-clock's value and its two times stand in a snapshot. */
    private readonly words: readonly number[],
    private readonly stopwatch: Stopwatch,
    private readonly all: CounterReader,
    private readonly others: CounterReader | undefined,
  ) {}

  /** Undefined unless the set has task-clock, and no other event is read in a group with it. */
  static of(set: CounterSet): ClockShortcut | undefined {
    const [descriptors, channels] = set.sources();
    const clock = set.events.find(({ attr }) => attr.type === EventType.software && attr.config === TASK_CLOCK);
    const [cell] = clock?.cells ?? [];
    const channel = channels.find(({ at }) => at === cell?.timesAt);
    const [fd, ...companions] = channel && 'fds' in channel ? channel.fds : [];
    if (!cell || fd === undefined || companions.length > 0) return undefined;
    const others = channels.filter((other) => other !== channel);
    return new ClockShortcut(
      [cell.valueAt, cell.timesAt + ENABLED, cell.timesAt + RUNNING],
      createStopwatch(descriptors, fd),
      set.reader,
      others.length > 0 ? createReader(descriptors, set.now.words, others) : undefined,
    );
  }

  /** Reads the set, without the clock if the stopwatch can stand in. False if nothing was read. `complete` must follow. */
  read(): boolean {
    this.lap = this.stopwatch.lap();
    const reader = this.lap < 0 ? this.all : this.others;
    reader?.read();
    return reader !== undefined;
  }

  /** Corrects the clock's part of what the words gained in that read. In the long run the sums are the kernel's. */
  complete(gains: number[]): void {
    const { lap, advances, words } = this;
    for (let index = 0; index < words.length; index++) {
      const word = words[index] ?? 0;
      const owed = (gains[word] ?? 0) - (advances[index] ?? 0);
      const gain = lap < 0 ? Math.max(0, owed) : lap;
      gains[word] = gain;
      advances[index] = gain - owed;
    }
  }

  close(): void {
    this.stopwatch.close();
    this.others?.close();
  }
}
