/** The number of words before a group's values. It is also the whole size of an ungrouped event. */
export const HEADER_WORDS = 3;
/** The offsets of the two times, for both groups and ungrouped events. */
export const ENABLED = 1;
export const RUNNING = 2;
/** What the high half of a word is worth. */
export const HALF = 2 ** 32;
/** Both halves of a word have this value if its counter could not be read. */
export const UNREADABLE = 0xffffffff;

/** The state of a set of counters at one moment: 64-bit words, with a second view that needs no BigInt. */
export class Snapshot {
  readonly words: BigUint64Array;
  /** The low and high half of each word. */
  readonly halves: Uint32Array;

  constructor(wordCount: number) {
    this.words = new BigUint64Array(wordCount);
    this.halves = new Uint32Array(this.words.buffer);
  }

  copyFrom(other: Snapshot): void {
    this.halves.set(other.halves);
  }
}

/** The position of one counter's numbers in a snapshot. */
export interface Cell {
  /** The thread; 0 for the caller, -1 for all on `cpu`. */
  pid: number;
  /** -1 for any. */
  cpu: number;
  valueAt: number;
  /** The start of its channel. ENABLED and RUNNING are offsets from here. */
  timesAt: number;
}
