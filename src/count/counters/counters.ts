import { types } from 'node:util';
import { invalidArgument, PerfError } from '../../base/errors';
import { optionWarnings } from '../../base/option-types';
import { warningsAbout } from '../../events/grouping';
import { eventList, parseEvents } from '../../events/parse';
import type { EventSelector } from '../../events/spec';
import { type Counts, countsByKey } from './count';
import { byOrigin } from './counted-event';
import type { CounterSet } from './counter-set';
import { defaultEvents } from './default-events';
import { openOnThisProcess, openOnThisThread } from './own-counter-set';
import { Snapshot } from './snapshot';
import { Tally, withoutFalseZero } from './tally';

export interface CountersOptions {
  /** The events to count, in perf's syntax. Default: those of `stat`. */
  events?: string | readonly EventSelector[];
  /**
   * 'thread' counts the calling thread. 'process' counts every thread, present and future, but no child process.
   * Default: 'process'.
   */
  scope?: 'process' | 'thread';
}

export interface Reading {
  counts: Counts;
  scope: 'process' | 'thread';
  /** Ways in which the counts may depart from `events` and `scope`; usually none. */
  warnings: string[];
}

export interface Counters extends Disposable {
  /** The key of each value that `readInto` writes. */
  readonly events: readonly string[];
  /** Returns the counts since the counters were opened or reset. */
  read(): Reading;
  /**
   * Writes the same values in the order of `events`, with NaN for none. It allocates nothing once V8 has optimised it.
   */
  readInto(values: Float64Array): void;
  /** Starts again from zero. */
  reset(): void;
  /** Pauses counting and keeps the counts. */
  disable(): void;
  /** Resumes counting. */
  enable(): void;
  /** Frees the descriptors. So do `using`, garbage collection and the end of a worker. */
  close(): void;
}

export class OwnCounters implements Counters {
  readonly events: readonly string[];
  readonly #scope: Reading['scope'];
  readonly #warnings: string[];
  readonly #set: CounterSet;
  readonly #tallies: Tally[];
  readonly #base: Snapshot;
  readonly #readValues: () => void;
  /** The values that `#readValues` computed natively. NaN means that the event's Tally must compute it. */
  readonly #plainValues: Float64Array;
  #lastTarget: Float64Array = new Float64Array(0);
  #isCounting = false;
  #isClosed = false;

  constructor(options: CountersOptions, call = 'openCounters') {
    const misnamed = optionWarnings(call, options);
    const { events = defaultEvents(), scope = 'process' } = options;
    if (!['process', 'thread'].includes(scope)) {
      throw invalidArgument(`scope must be 'process' or 'thread', not '${scope}'`);
    }
    const groups = parseEvents(eventList(events));
    const { set, warning } = scope === 'thread' ? openOnThisThread(groups) : openOnThisProcess(groups);
    this.#set = set;
    this.#scope = scope;
    this.#warnings = [...misnamed, ...warningsAbout(groups), ...(warning === undefined ? [] : [warning])];
    this.#tallies = byOrigin(set.events).map((parts) => new Tally(parts, { idleIsZero: true }));
    this.events = Object.freeze(this.#tallies.map(({ event }) => event.spec.key));
    this.#base = new Snapshot(set.now.words.length);
    this.#readValues = set.reader.readValues;
    this.#plainValues = new Float64Array(this.#tallies.length);
    set.reader.setPlainValues(
      this.#tallies.map(({ plainValue }) => plainValue),
      this.#base.words,
      this.#plainValues,
    );
    this.enable();
  }

  read(): Reading {
    this.#refresh();
    const counts = this.#tallies.map((tally) => {
      const count = tally.count(this.#set.now, this.#base);
      return [tally.event.spec.key, tally.needsKernelAccess ? withoutFalseZero(count) : count] as const;
    });
    return { counts: countsByKey(counts), scope: this.#scope, warnings: [...this.#warnings] };
  }

  readInto(values: Float64Array): void {
    // Touch as few objects as possible. Where a system call flushes the TLB, each one adds about 1% to the read.
    const plain = this.#plainValues;
    if (values !== this.#lastTarget || values.length < plain.length) this.#checkTarget(values);
    if (this.#isCounting) this.#readValues();
    else this.#requireOpen();
    for (let index = 0; index < plain.length; index++) {
      const value = plain[index] as number;
      if (Number.isNaN(value)) this.#sumInto(values, index);
      else values[index] = value;
    }
  }

  reset(): void {
    // The kernel's reset ioctl would not clear the times, or the counts of threads that have exited.
    this.#refresh();
    this.#base.copyFrom(this.#set.now);
  }

  disable(): void {
    this.#requireOpen();
    this.#set.disable();
    this.#refresh();
    this.#plainValues.fill(NaN);
    this.#isCounting = false;
  }

  enable(): void {
    this.#requireOpen();
    if (this.#isCounting) return;
    this.#skipPausedTime();
    this.#isCounting = true;
    this.#set.enable();
  }

  close(): void {
    [this.#isCounting, this.#isClosed] = [false, true];
    this.#set.close();
  }

  /** Like `close`, with the slow part off the event loop. */
  closeAsync(): Promise<void> {
    [this.#isCounting, this.#isClosed] = [false, true];
    return this.#set.closeAsync();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** The clocks behind the tool events cannot be paused, so advance their base by what they gained during the pause. */
  #skipPausedTime(): void {
    const { toolWords, now, reader } = this.#set;
    if (toolWords.length === 0) return;
    const atPause = now.words.slice();
    reader.read();
    const base = this.#base.words;
    for (const word of toolWords) base[word] = (base[word] ?? 0n) + (now.words[word] ?? 0n) - (atPause[word] ?? 0n);
  }

  #sumInto(values: Float64Array, index: number): void {
    const tally = this.#tallies[index];
    if (tally?.needsKernelAccess === false) tally.valueInto(values, index, this.#set.now.halves, this.#base.halves);
    else values[index] = NaN;
  }

  #checkTarget(values: Float64Array): void {
    const { length } = this.#tallies;
    if (!types.isFloat64Array(values) || values.length < length) {
      throw invalidArgument(`readInto needs a Float64Array of ${length} values or more`);
    }
    this.#lastTarget = values;
  }

  #refresh(): void {
    this.#requireOpen();
    if (this.#isCounting) this.#set.reader.read();
  }

  #requireOpen(): void {
    if (this.#isClosed) throw new PerfError('ERR_CLOSED', 'the counters are closed');
  }
}

/**
 * Starts counting events in this process. It works in workers, and does not keep the event loop alive.
 *
 * Where time matters, open once and read often. When no perf event has been open on the machine for a second, the
 * kernel takes several milliseconds to open one, and closing a tracepoint takes tens of milliseconds.
 *
 * @example
 * const counters = openCounters({ events: ['task-clock', 'page-faults'], scope: 'thread' });
 * Buffer.alloc(1 << 24, 1);
 * console.log(counters.read().counts['page-faults'].value);
 * counters.close();
 */
export function openCounters(options: CountersOptions = {}): Counters {
  return new OwnCounters(options);
}
