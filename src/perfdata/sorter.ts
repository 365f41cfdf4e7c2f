// Each entry is five words of one array.
const TIME_HI = 0;
const TIME_LO = 1;
const VALUE = 2;
/** The entry after it in its run, or in the free list. */
const NEXT = 3;
/** Runs are numbered as they start, which orders equal times by arrival. */
const RUN = 4;
const WORDS = 5;
/** The first entry is never used, so that 0 can mean none. */
const NONE = 0;

/**
 * Puts values in the order of their 64-bit times, by perf's rounds.
 *
 * In a round the recorder empties each CPU's buffer once. Whatever is still to come was therefore written after the
 * round before this one ended, and so is no older than anything seen by then. Each buffer is already in order, so
 * entries form a few long runs, and only the first entry of each run needs a place in the heap.
 */
export class RoundSorter {
  /** How many values came out after a later one. */
  late = 0;
  private entries = new Uint32Array(1024 * WORDS);
  private readonly heap: number[] = [];
  private unused = WORDS;
  private free = NONE;
  private tail = NONE;
  private runs = 0;
  private count = 0;
  // Four times, each in halves: the latest in the queue, the latest when the last round ended, the latest that may be
  // released, and the latest that has been.
  private newestHi = 0;
  private newestLo = 0;
  private roundHi = -1;
  private roundLo = 0;
  private limitHi = -1;
  private limitLo = 0;
  private releasedHi = 0;
  private releasedLo = 0;

  get size(): number {
    return this.count;
  }

  get bytes(): number {
    return this.count * WORDS * 4;
  }

  /** The halves of the time of the value that `pop` would give. */
  get oldestHi(): number {
    return this.word((this.heap[0] as number) + TIME_HI);
  }

  get oldestLo(): number {
    return this.word((this.heap[0] as number) + TIME_LO);
  }

  push(hi: number, lo: number, value: number): void {
    const entry = this.allocate();
    const { entries, tail } = this;
    entries[entry + TIME_HI] = hi;
    entries[entry + TIME_LO] = lo;
    entries[entry + VALUE] = value;
    entries[entry + NEXT] = NONE;
    if (this.count++ === 0 || hi > this.newestHi || (hi === this.newestHi && lo > this.newestLo)) {
      this.newestHi = hi;
      this.newestLo = lo;
    }
    this.tail = entry;
    if (tail !== NONE && !this.isAfter(tail, hi, lo)) {
      entries[tail + NEXT] = entry;
      entries[entry + RUN] = this.runs;
    } else {
      entries[entry + RUN] = ++this.runs;
      this.siftUp(entry);
    }
  }

  endRound(): void {
    this.limitHi = this.roundHi;
    this.limitLo = this.roundLo;
    this.roundHi = this.count === 0 ? -1 : this.newestHi;
    this.roundLo = this.newestLo;
  }

  /** Nothing more will come. */
  finish(): void {
    this.limitHi = 2 ** 32;
  }

  /** Whether the oldest value is known to be older than any still to come. */
  ready(): boolean {
    if (this.count > 0 && !this.isAfter(this.heap[0] as number, this.limitHi, this.limitLo)) return true;
    // What arrives from here on waits for the end of its own round, even if it is late.
    this.limitHi = -1;
    return false;
  }

  /** Removes the oldest value, ready or not. There must be one. */
  pop(): number {
    const { heap } = this;
    const entry = heap[0] as number;
    const hi = this.word(entry + TIME_HI);
    const lo = this.word(entry + TIME_LO);
    if (hi < this.releasedHi || (hi === this.releasedHi && lo < this.releasedLo)) this.late++;
    else {
      this.releasedHi = hi;
      this.releasedLo = lo;
    }
    const successor = this.word(entry + NEXT) || (heap.pop() as number);
    if (heap.length > 0) this.siftDown(successor);
    if (entry === this.tail) this.tail = NONE;
    this.entries[entry + NEXT] = this.free;
    this.free = entry;
    this.count--;
    return this.word(entry + VALUE);
  }

  private word(index: number): number {
    return this.entries[index] as number;
  }

  private allocate(): number {
    const entry = this.free;
    if (entry !== NONE) {
      this.free = this.word(entry + NEXT);
      return entry;
    }
    if (this.unused === this.entries.length) {
      const larger = new Uint32Array(this.entries.length * 2);
      larger.set(this.entries);
      this.entries = larger;
    }
    this.unused += WORDS;
    return this.unused - WORDS;
  }

  private isAfter(entry: number, hi: number, lo: number): boolean {
    const entryHi = this.word(entry + TIME_HI);
    return entryHi > hi || (entryHi === hi && this.word(entry + TIME_LO) > lo);
  }

  private precedes(a: number, b: number): boolean {
    const difference =
      this.word(a + TIME_HI) - this.word(b + TIME_HI) ||
      this.word(a + TIME_LO) - this.word(b + TIME_LO) ||
      this.word(a + RUN) - this.word(b + RUN);
    return difference < 0;
  }

  private siftUp(entry: number): void {
    const { heap } = this;
    let slot = heap.length;
    while (slot > 0) {
      const parent = (slot - 1) >> 1;
      if (!this.precedes(entry, heap[parent] as number)) break;
      heap[slot] = heap[parent] as number;
      slot = parent;
    }
    heap[slot] = entry;
  }

  private siftDown(entry: number): void {
    const { heap } = this;
    let slot = 0;
    for (let child = 1; child < heap.length; child = 2 * slot + 1) {
      if (child + 1 < heap.length && this.precedes(heap[child + 1] as number, heap[child] as number)) child++;
      if (!this.precedes(heap[child] as number, entry)) break;
      heap[slot] = heap[child] as number;
      slot = child;
    }
    heap[slot] = entry;
  }
}
