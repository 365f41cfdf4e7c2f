// A sample is read long after it was taken, so its thread keeps a log of when it entered each scope:
//
//     scope   |  A  |    |   B   | A |      |
//     samples    ^     ^      ^    ^
//
// Times are milliseconds, in order. Entries are counted from the first ever made, and live in a ring that grows as needed.

const CAPACITY = { first: 1 << 10, most: 1 << 18 };
/** Between two promise callbacks no scope is current for a moment. A gap this short counts as part of the second callback. */
const GAP_MS = 0.003;

export class SwitchLog<Scope> {
  private capacity: number;
  private times: Float64Array;
  private scopes: (Scope | undefined)[] = [];
  private first = 0;
  private end = 0;

  constructor(private readonly mostEntries = CAPACITY.most) {
    this.capacity = Math.min(CAPACITY.first, mostEntries);
    this.times = new Float64Array(this.capacity);
  }

  add(timeMs: number, scope: Scope | undefined): void {
    const last = this.end - 1;
    if (last > this.first && this.scopeOf(last) === undefined && timeMs - this.timeOf(last) < GAP_MS) {
      if (this.scopeOf(last - 1) === scope) this.end--;
      else this.scopes[last % this.capacity] = scope;
      return;
    }
    if (this.end - this.first === this.mostEntries) this.first++;
    else if (this.end - this.first === this.capacity) this.grow();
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

  private grow(): void {
    const capacity = Math.min(2 * this.capacity, this.mostEntries);
    const times = new Float64Array(capacity);
    const scopes = new Array<Scope | undefined>(capacity);
    for (let entry = this.first; entry < this.end; entry++) {
      times[entry % capacity] = this.timeOf(entry);
      scopes[entry % capacity] = this.scopeOf(entry);
    }
    [this.capacity, this.times, this.scopes] = [capacity, times, scopes];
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
