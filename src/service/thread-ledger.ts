import { type Counts, countsByKey } from '../count/counters/count';
import { byOrigin } from '../count/counters/counted-event';
import type { CounterSet } from '../count/counters/counter-set';
import { openOnThisThread } from '../count/counters/own-counter-set';
import { HALF, Snapshot, UNREADABLE } from '../count/counters/snapshot';
import { Tally, withoutFalseZero } from '../count/counters/tally';
import { eventList, parseEvents } from '../events/parse';
import { ClockShortcut } from './clock-shortcut';
import type { Events } from './events';

/** What each word of a snapshot gained over some stretches of time. NaN where it could not be read. */
export type Gains = number[];

export function addGains(sum: Gains, more: Gains): void {
  for (let word = 0; word < more.length; word++) sum[word] = (sum[word] ?? 0) + (more[word] ?? 0);
}

/**
 * Cuts this thread's counters into stretches. Raw counts and times are summed, and scaled only at the end: the
 * difference of two scaled totals is noise under multiplexing, and can be negative.
 */
export class ThreadLedger {
  /** Whether any event counts at all. */
  readonly isCounting: boolean;
  private readonly set: CounterSet;
  private readonly shortcut: ClockShortcut | undefined;
  private readonly tallies: Tally[];
  private readonly last: Snapshot;
  private readonly zero: Snapshot;
  private readonly sum: Snapshot;
  private readonly stretch: Gains;
  private readonly nothing: Gains;

  constructor(events: Events) {
    this.set = openOnThisThread(parseEvents(eventList(events))).set;
    this.tallies = byOrigin(this.set.events).map((parts) => new Tally(parts, { idleIsZero: true }));
    this.isCounting = this.tallies.some(({ event, needsKernelAccess }) => !event.problem && !needsKernelAccess);
    const words = this.set.now.words.length;
    this.last = new Snapshot(words);
    this.zero = new Snapshot(words);
    this.sum = new Snapshot(words);
    // With -0 instead of 0, V8 stores doubles from the start, and never has to convert a copy.
    this.nothing = Array.from({ length: words }, () => -0);
    this.stretch = this.noGains();
    this.shortcut = ClockShortcut.of(this.set);
    this.set.enable();
    this.cut();
  }

  noGains(): Gains {
    return this.nothing.slice();
  }

  /** The gains since the last cut, valid until the next. */
  cut(): Gains {
    const { stretch, shortcut } = this;
    if (!shortcut) this.set.reader.read();
    if (shortcut?.read() === false) for (let word = 0; word < stretch.length; word++) stretch[word] = 0;
    else this.subtract();
    shortcut?.complete(stretch);
    return stretch;
  }

  counts(gains: Gains): Counts {
    const { halves } = this.sum;
    gains.forEach((gain, word) => {
      halves[2 * word] = gain % HALF;
      halves[2 * word + 1] = Number.isNaN(gain) ? UNREADABLE : gain / HALF;
    });
    return countsByKey(
      this.tallies.map((tally) => {
        const count = tally.count(this.sum, this.zero);
        return [tally.event.spec.key, tally.needsKernelAccess ? withoutFalseZero(count) : count] as const;
      }),
    );
  }

  /** `counts` still works afterwards. */
  close(): void {
    this.shortcut?.close();
    void this.set.closeAsync();
  }

  /** Sets `stretch` to what each word gained between the last two reads. */
  private subtract(): void {
    const { stretch } = this;
    const now = this.set.now.halves;
    const last = this.last.halves;
    for (let word = 0, at = 0; word < stretch.length; word++, at += 2) {
      const low = now[at] ?? 0;
      const high = now[at + 1] ?? 0;
      const lastHigh = last[at + 1] ?? 0;
      const isWhole = high !== UNREADABLE && lastHigh !== UNREADABLE;
      stretch[word] = isWhole ? (high - lastHigh) * HALF + (low - (last[at] ?? 0)) : NaN;
      last[at] = low;
      last[at + 1] = high;
    }
  }
}
