import { ioError } from '../../base/errors';
import { type Sampler, startSampler } from '../../native/sampler';
import type { CounterSet } from '../counters/counter-set';
import { nowNs, systemTimeOf, tickEvery } from './timing';

/**
 * Waking JS costs several times as much as reading the counters. So intervals under half this long are read by a native
 * thread, and delivered in a batch this often.
 */
const BATCH_MS = 100;
/** The limit on readings that wait while the event loop is busy. Beyond it, the current interval grows longer. */
const MOST_WAITING_WORDS = 1 << 21;
const MOST_WAITING_READINGS = 10_000;

export interface IntervalListener {
  /** The set's `now` holds the counters as they were at this moment. */
  onReading(atNs: number): void;
  wantsMore(): boolean;
  /** Return true to postpone the next reading. */
  isBehind(): boolean;
  onError(error: unknown): void;
}

/** Reads a set at each multiple of an interval from `startNs`, until it is stopped. */
export class IntervalClock {
  private readonly sampler?: Sampler;
  private readonly stopTimer: () => void;

  constructor(
    private readonly set: CounterSet,
    intervalMs: number,
    private readonly startNs: number,
    private readonly listener: IntervalListener,
  ) {
    const batch = 2 * intervalMs < BATCH_MS && set.isDirect ? Math.floor(BATCH_MS / intervalMs) : 1;
    const mostWaiting = Math.max(
      2 * batch,
      Math.min(MOST_WAITING_READINGS, Math.floor(MOST_WAITING_WORDS / set.now.words.length)),
    );
    const schedule = { startNs: systemTimeOf(startNs), intervalNs: intervalMs * 1e6, mostWaiting };
    try {
      if (batch > 1) this.sampler = startSampler(...set.sources(), set.now.words.length, schedule);
    } catch (error) {
      throw ioError('start a thread to read the intervals', error);
    }
    // A batch is fetched a little after its last reading is due.
    this.stopTimer = tickEvery(batch * intervalMs, batch > 1 ? startNs + 1e6 : startNs, () => {
      try {
        if (!listener.isBehind()) this.tick();
      } catch (error) {
        listener.onError(error);
      }
    });
  }

  /** Stops, and delivers the readings that are still waiting. */
  stop(): void {
    this.stopTimer();
    this.sampler?.stop();
    this.handOn();
  }

  private tick(): void {
    if (this.sampler) {
      this.handOn();
    } else {
      const atNs = nowNs();
      this.set.reader.read();
      this.listener.onReading(atNs);
    }
  }

  /** Delivers only the readings made before this call, so that a slow listener still lets the event loop run. */
  private handOn(): void {
    const untilNs = nowNs() - this.startNs;
    for (let timeNs = this.next(); timeNs !== undefined; timeNs = timeNs < untilNs ? this.next() : undefined) {
      this.listener.onReading(this.startNs + timeNs);
    }
  }

  private next(): number | undefined {
    return this.listener.wantsMore() ? this.sampler?.take(this.set.now.words) : undefined;
  }
}
