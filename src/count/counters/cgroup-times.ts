import type { CounterSet } from './counter-set';
import { ENABLED, RUNNING } from './snapshot';

const UNREADABLE = 2n ** 64n - 1n;

interface Times {
  enabled: bigint;
  running: bigint;
}

/** The times of one event on one CPU. */
interface Clock {
  at: number;
  needsNoPmu: boolean;
  /** `seen` is the kernel's last reading, and `kept` the corrected totals. */
  seen: Times;
  kept: Times;
}

/**
 * Corrects the times of cgroup events, whose clock in the kernel jumps ahead. It jumps when an event is enabled, by the
 * time since its last update, and when a task with events of its own is scheduled in. A jump may affect only the time
 * enabled, which would look like multiplexing. This subtracts the first kind of jump, and limits the second to the time
 * that has really passed.
 */
export class CgroupTimes {
  private readonly clocks: Clock[];

  constructor(private readonly set: Pick<CounterSet, 'events' | 'now' | 'reader'>) {
    const none = (): Times => ({ enabled: 0n, running: 0n });
    this.clocks = set.events
      .filter(({ spec }) => spec.cgroup !== undefined && !spec.tool)
      .flatMap(({ cells, needsNoPmu }) =>
        cells.map(({ timesAt }) => ({ at: timesAt, needsNoPmu: needsNoPmu === true, seen: none(), kept: none() })),
      );
  }

  around(enable: () => void): void {
    this.set.reader.read();
    const before = this.clocks.map((clock) => this.read(clock));
    enable();
    this.set.reader.read();
    for (const [index, clock] of this.clocks.entries()) {
      const [earlier, later] = [before[index], this.read(clock)];
      if (!earlier || !later) continue;
      clock.seen.enabled += later.enabled - earlier.enabled;
      clock.seen.running += later.running - earlier.running;
    }
  }

  /** Call this once after each reading. `elapsedNs` is how long the events have been enabled. */
  correct(elapsedNs: number): void {
    const { words } = this.set.now;
    for (const clock of this.clocks) {
      const { at, seen, kept } = clock;
      const now = this.read(clock);
      if (!now) continue;
      const running = now.running - seen.running;
      const enabled = clock.needsNoPmu ? running : now.enabled - seen.enabled;
      const room = BigInt(elapsedNs) - kept.enabled;
      const gain = enabled < room ? enabled : room;
      if (gain > 0n && running >= 0n) {
        kept.enabled += gain;
        kept.running += (running * gain) / enabled;
      }
      clock.seen = now;
      words[at + ENABLED] = kept.enabled;
      words[at + RUNNING] = kept.running;
    }
  }

  private read({ at }: Clock): Times | undefined {
    const { [at + ENABLED]: enabled = 0n, [at + RUNNING]: running = 0n } = this.set.now.words;
    return enabled === UNREADABLE ? undefined : { enabled, running };
  }
}
