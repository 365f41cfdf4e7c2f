// A sample is read long after it was taken, so its thread keeps a log of when it entered each scope:
//
//     scope   |  A  |    |   B   | A |      |
//     samples    ^     ^      ^    ^
//
// Times are milliseconds, in order. Entries are counted from the first ever made, and live in a ring.

const CAPACITY = 1 << 18;
/** Between two promise callbacks no scope is current for a moment. That goes to the second, and takes no entry. */
const GAP_MS = 0.003;

export class SwitchLog<Scope> {
  private readonly times: Float64Array;
  private readonly scopes: (Scope | undefined)[] = [];
  private first = 0;
  private end = 0;

  constructor(private readonly capacity = CAPACITY) {
    this.times = new Float64Array(capacity);
  }

  add(timeMs: number, scope: Scope | undefined): void {
    const last = this.end - 1;
    if (last > this.first && this.scopeOf(last) === undefined && timeMs - this.timeOf(last) < GAP_MS) {
      if (this.scopeOf(last - 1) === scope) this.end--;
      else this.scopes[last % this.capacity] = scope;
      return;
    }
    if (this.end - this.first === this.capacity) this.first++;
    const slot = this.end++ % this.capacity;
    this.times[slot] = timeMs;
    this.scopes[slot] = scope;
  }

  /** False if the entries for that time have been written over or forgotten. */
  reaches(timeMs: number): boolean {
    return this.first === 0 || this.timeOf(this.first) <= timeMs;
  }

  at(timeMs: number): Scope | undefined {
    const entry = this.entryAt(timeMs);
    return entry < this.first ? undefined : this.scopeOf(entry);
  }

  /** Lets go of the scopes that had been left by then. */
  forgetBefore(timeMs: number): void {
    for (const kept = this.entryAt(timeMs); this.first < kept; this.first++) {
      this.scopes[this.first % this.capacity] = undefined;
    }
  }

  /** The last entry up to that time, or the one before the first. */
  private entryAt(timeMs: number): number {
    let [low, high] = [this.first, this.end];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.timeOf(middle) <= timeMs) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  private timeOf(entry: number): number {
    return this.times[entry % this.capacity] ?? 0;
  }

  private scopeOf(entry: number): Scope | undefined {
    return this.scopes[entry % this.capacity];
  }
}
