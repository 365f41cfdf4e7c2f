import type { CounterSet } from './counter-set';
import { ENABLED, RUNNING } from './snapshot';

const UNREADABLE = 2n ** 64n - 1n;

/**
 * When a cgroup's event is switched on, the kernel adds to its times however long that cgroup's clock had gone without
 * an update: sometimes to the time enabled alone, which would pass for multiplexing. This measures the jump and takes
 * it off again.
 */
export class CgroupTimes {
  /** By word. */
  private readonly jumps = new Map<number, bigint>();

  constructor(private readonly set: CounterSet) {
    for (const { spec, cells } of set.events) {
      if (spec.cgroup === undefined || spec.tool) continue;
      for (const { timesAt } of cells) this.jumps.set(timesAt + ENABLED, 0n).set(timesAt + RUNNING, 0n);
    }
  }

  around(enable: () => void): void {
    const { reader, now } = this.set;
    reader.read();
    const before = now.words.slice();
    enable();
    reader.read();
    for (const [word, jump] of this.jumps) {
      const [earlier = 0n, later = 0n] = [before[word], now.words[word]];
      if (earlier !== UNREADABLE && later !== UNREADABLE) this.jumps.set(word, jump + later - earlier);
    }
  }

  /** Once after each reading. */
  correct(): void {
    const { words } = this.set.now;
    for (const [word, jump] of this.jumps) {
      const time = words[word] ?? 0n;
      if (time !== UNREADABLE) words[word] = time > jump ? time - jump : 0n;
    }
  }
}
