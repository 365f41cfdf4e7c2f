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
  /** What the kernel said last, and what we have made of all that it said. */
  seen: Times;
  kept: Times;
}

/**
 * The kernel's clock of a cgroup jumps ahead: as an event is switched on, by however long it had gone without an update,
 * and whenever a task that has events of its own gets the CPU. A jump may go to the time enabled alone, which would pass
 * for multiplexing. This takes off the first kind, and keeps the second within the time that has passed.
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

  /** Once after each reading. `elapsedNs` is how long events have been switched on. */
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
