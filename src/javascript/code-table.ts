/** Bounds the memory that the names of one process take. */
export const MAX_ENTRIES = 2 ** 24;
export const MAX_NAME_BYTES = 2 ** 30;

// A row of `rows`.
const START = 0;
const SIZE = 1;
const TIME = 2;
/** The block's index times LARGEST_BLOCK, plus the offset in the block. */
const NAME_AT = 3;
const NAME_LENGTH = 4;
/** The time from which the entry is valid. TIME, which orders the buckets, is later if the code was reported late. */
const SINCE = 5;
/** The length of what follows the name: a description if DESCRIBED is 1, and otherwise a version 1 position table. */
const DETAILS_LENGTH = 6;
const DESCRIBED = 7;
const ROW = 8;

// An entry is filed under the one or two buckets that it touches, at the first level whose buckets it fits in.
const SMALLEST_BUCKET = 4096;
const LEVEL_FACTOR = 64;
const LEVEL_KEY_STEP = 0x9e3779b;
// Keeps bucket keys small integers. A collision costs only time.
const KEY_MASK = 0x3fffffff;

const UNNAMED = -1;

// Names are kept in blocks that never move, because copying them to a larger buffer would dominate loading.
const FIRST_BLOCK = 16_384;
const LARGEST_BLOCK = 2 ** 20;

/** A fake address for Node's start-up script, which has no code of its own. No real code lies there. */
export const STARTUP_SCRIPT = -(2 ** 20);

/** Receives code in the order in which it was created. */
export interface CodeSink {
  /** The name is `bytes[from..to)`, which need not outlive the call. */
  add(start: number, size: number, time: number, bytes: Buffer, from: number, to: number): void;
  move(oldStart: number, start: number, size: number, time: number): void;
}

/** Finds code by address. An entry is a number, or -1 for none. */
export type CodeIndex = Readonly<
  Pick<CodeTable, 'overflowed' | 'validUntil' | 'find' | 'start' | 'size' | 'symbol'> &
    Partial<Pick<CodeTable, 'details' | 'isDescribed'>>
>;

/** What code was where, and from when. Nothing is ever removed: later code hides what it overlaps. */
export class CodeTable implements CodeSink {
  length = 0;
  /** Entries were refused because of the limits. */
  overflowed = false;
  /** After `find`: the time at which later code takes that address. */
  validUntil = Infinity;
  private rows = new Float64Array(ROW * 256);
  private block = Buffer.allocUnsafe(FIRST_BLOCK);
  private readonly blocks = [this.block];
  private blockUsed = 0;
  private nameBytes = 0;
  private readonly buckets = new Map<number, number[]>();
  private levels = 0;
  private lastTime = 0;

  /** Details may follow the name, up to `end`. */
  add(
    start: number,
    size: number,
    time: number,
    bytes: Buffer,
    from: number,
    to: number,
    end = to,
    described = false,
  ): void {
    const length = end - from;
    if (this.nameBytes + length > MAX_NAME_BYTES) {
      this.overflowed = true;
      return;
    }
    if (this.blockUsed + length >= this.block.length) {
      this.block = Buffer.allocUnsafe(Math.max(length, Math.min(2 * this.block.length, LARGEST_BLOCK)));
      this.blocks.push(this.block);
      this.blockUsed = 0;
    }
    const at = (this.blocks.length - 1) * LARGEST_BLOCK + this.blockUsed;
    this.blockUsed += bytes.copy(this.block, this.blockUsed, from, end);
    this.nameBytes += length;
    this.addRow(start, size, time, at, to - from, end - to, described);
  }

  move(oldStart: number, start: number, size: number, time: number): void {
    const moved = this.find(oldStart, Infinity);
    if (moved >= 0 && this.start(moved) === oldStart) {
      const field = (index: number): number => this.field(moved, index);
      this.addRow(
        start,
        size,
        time,
        field(NAME_AT),
        field(NAME_LENGTH),
        field(DETAILS_LENGTH),
        this.isDescribed(moved),
      );
    } else {
      // Code that was never logged must not inherit the name of what was here before.
      this.forget(start, size, time);
    }
  }

  /** Marks the range as unknown from `time` on. */
  forget(start: number, size: number, time: number): void {
    this.addRow(start, size, time, 0, UNNAMED);
  }

  addStartupScript(time: number, bytes: Buffer, from: number, to: number): void {
    this.add(STARTUP_SCRIPT, 1, time, bytes, from, to);
  }

  /** From `time` on, nothing that was added so far can be trusted. */
  forgetAll(time: number): void {
    this.forget(0, Number.MAX_SAFE_INTEGER, time);
  }

  /** The entry that held `address` at `time`, or -1. */
  find(address: number, time: number): number {
    let best = -1;
    this.validUntil = Infinity;
    for (let level = 0, width = SMALLEST_BUCKET; this.levels >> level !== 0; level++, width *= LEVEL_FACTOR) {
      const bucket = (this.levels >> level) & 1 ? this.buckets.get(keyOf(address, level, width)) : undefined;
      if (bucket === undefined) continue;
      const count = this.countUpTo(bucket, time);
      for (let at = count; at < bucket.length; at++) {
        const entry = bucket[at] ?? -1;
        if (!this.holds(entry, address)) continue;
        const since = this.field(entry, SINCE);
        if (since > time) {
          this.validUntil = Math.min(this.validUntil, since);
          break;
        }
        best = Math.max(best, entry);
      }
      for (let at = count - 1; at >= 0; at--) {
        const entry = bucket[at] ?? -1;
        if (entry < best) break;
        if (this.holds(entry, address)) best = entry;
      }
    }
    return best >= 0 && this.isNamed(best) ? best : -1;
  }

  start(entry: number): number {
    return this.field(entry, START);
  }

  size(entry: number): number {
    return this.field(entry, SIZE);
  }

  isNamed(entry: number): boolean {
    return this.field(entry, NAME_LENGTH) !== UNNAMED;
  }

  symbol(entry: number): string {
    const at = this.field(entry, NAME_AT) % LARGEST_BLOCK;
    return this.blockOf(entry).toString('utf8', at, at + this.field(entry, NAME_LENGTH));
  }

  isDescribed(entry: number): boolean {
    return this.field(entry, DESCRIBED) === 1;
  }

  /** The bytes that follow the entry's name in the log, which may be none. */
  details(entry: number): Buffer {
    const at = (this.field(entry, NAME_AT) % LARGEST_BLOCK) + this.field(entry, NAME_LENGTH);
    return this.blockOf(entry).subarray(at, at + this.field(entry, DETAILS_LENGTH));
  }

  private blockOf(entry: number): Buffer {
    return this.blocks[Math.floor(this.field(entry, NAME_AT) / LARGEST_BLOCK)] as Buffer;
  }

  private holds(entry: number, address: number): boolean {
    const offset = address - this.start(entry);
    return offset >= 0 && offset < this.size(entry);
  }

  private field(entry: number, field: number): number {
    return this.rows[entry * ROW + field] ?? 0;
  }

  private countUpTo(bucket: readonly number[], time: number): number {
    let low = 0;
    for (let high = bucket.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.field(bucket[middle] ?? 0, TIME) <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private addRow(
    start: number,
    size: number,
    time: number,
    nameAt: number,
    nameLength: number,
    detailsLength = 0,
    described = false,
  ): void {
    if (!(size > 0 && start + size <= Number.MAX_SAFE_INTEGER)) return;
    if (this.length === MAX_ENTRIES) {
      this.overflowed = true;
      return;
    }
    const entry = this.length++;
    const row = entry * ROW;
    if (row === this.rows.length) {
      const grown = new Float64Array(row * 2);
      grown.set(this.rows);
      this.rows = grown;
    }
    // Entries count in order of arrival. The times of two threads can step back, which would break the search.
    this.lastTime = Math.max(this.lastTime, time);
    this.rows[row + START] = start;
    this.rows[row + SIZE] = size;
    this.rows[row + TIME] = this.lastTime;
    // Time 0 means "since the program started". After an exec, that is the time of the previous program's last entry.
    this.rows[row + SINCE] = time || this.lastTime;
    this.rows[row + NAME_AT] = nameAt;
    this.rows[row + NAME_LENGTH] = nameLength;
    this.rows[row + DETAILS_LENGTH] = detailsLength;
    this.rows[row + DESCRIBED] = Number(described);

    let level = 0;
    let width = SMALLEST_BUCKET;
    for (; width < size; width *= LEVEL_FACTOR) level++;
    this.levels |= 1 << level;
    const first = keyOf(start, level, width);
    const last = keyOf(start + size - 1, level, width);
    this.file(first, entry);
    if (last !== first) this.file(last, entry);
  }

  private file(key: number, entry: number): void {
    const bucket = this.buckets.get(key);
    if (bucket) bucket.push(entry);
    else this.buckets.set(key, [entry]);
  }
}

function keyOf(address: number, level: number, width: number): number {
  return (Math.floor(address / width) + level * LEVEL_KEY_STEP) & KEY_MASK;
}
