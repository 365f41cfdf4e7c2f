import type { PerfError } from '../base/errors';
import { damaged, type Place } from './faults';

/**
 * The one way to a recording's bytes. It reads forward through a window, and checks each read, count and length
 * against what remains of it. Each method takes the name of the field, for the error.
 */
export class ByteReader {
  readonly view: DataView;
  position = 0;
  end: number;

  constructor(
    readonly bytes: Buffer,
    readonly littleEndian: boolean,
    public section: string,
    /** The offset in the file of `bytes[0]`. */
    public base = 0,
    public origin = '',
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.end = bytes.length;
  }

  get remaining(): number {
    return this.end - this.position;
  }

  place(field: string, at = this.position): Place {
    return { section: this.section, field, offset: this.base + at, origin: this.origin };
  }

  fault(field: string, at: number, problem: string): PerfError {
    return damaged(this.place(field, at), problem);
  }

  /** Steps over `size` bytes and returns where they start. */
  take(size: number, field: string): number {
    const at = this.position;
    if (size > this.end - at) throw this.tooShort(size, field);
    this.position = at + size;
    return at;
  }

  u8(field: string): number {
    return this.view.getUint8(this.take(1, field));
  }

  u16(field: string): number {
    return this.view.getUint16(this.take(2, field), this.littleEndian);
  }

  u32(field: string): number {
    return this.view.getUint32(this.take(4, field), this.littleEndian);
  }

  i32(field: string): number {
    return this.view.getInt32(this.take(4, field), this.littleEndian);
  }

  u64(field: string): bigint {
    return this.view.getBigUint64(this.take(8, field), this.littleEndian);
  }

  f64(field: string): number {
    return this.view.getFloat64(this.take(8, field), this.littleEndian);
  }

  /** The high half of the 64-bit value at a position that `take` has vouched for. */
  hi(at: number): number {
    return this.view.getUint32(this.littleEndian ? at + 4 : at, this.littleEndian);
  }

  lo(at: number): number {
    return this.view.getUint32(this.littleEndian ? at : at + 4, this.littleEndian);
  }

  /** A 64-bit value as a number, which must not exceed `max`. */
  number64(field: string, max = Number.MAX_SAFE_INTEGER): number {
    const at = this.take(8, field);
    const value = this.hi(at) * 2 ** 32 + this.lo(at);
    if (value > max) throw this.fault(field, at, `is ${this.exact(at, 8)}, but the most allowed is ${max}`);
    return value;
  }

  /** A count, `width` bytes wide, of things that follow and take at least `itemSize` bytes each. */
  count(field: string, width: 2 | 4 | 8, itemSize: number): number {
    const at = this.position;
    let value: number;
    if (width === 8) value = this.hi(this.take(8, field)) * 2 ** 32 + this.lo(at);
    else value = width === 4 ? this.u32(field) : this.u16(field);
    if (value * itemSize > this.remaining) throw this.tooMany(field, at, this.exact(at, width), itemSize);
    return value;
  }

  /** For a count, read earlier at `at`, whose things start here. */
  checkCount(field: string, at: number, value: number, itemSize: number): void {
    if (value * itemSize > this.remaining) throw this.tooMany(field, at, BigInt(value), itemSize);
  }

  /** A count and that many things. */
  list<T>(field: string, width: 2 | 4 | 8, itemSize: number, readItem: () => T): T[] {
    return Array.from({ length: this.count(field, width, itemSize) }, readItem);
  }

  /** A view, not a copy. */
  slice(size: number, field: string): Buffer {
    return this.bytes.subarray(this.take(size, field), this.position);
  }

  copy(size: number, field: string): Uint8Array {
    return new Uint8Array(this.slice(size, field));
  }

  /** A reader that cannot see past the next `size` bytes. */
  part(size: number, field: string, littleEndian = this.littleEndian): ByteReader {
    const base = this.base + this.position;
    return new ByteReader(this.slice(size, field), littleEndian, this.section, base, this.origin);
  }

  /** Text in a field of `size` bytes, up to the first NUL if there is one. */
  text(size: number, field: string): string {
    const bytes = this.slice(size, field);
    const nul = bytes.indexOf(0);
    return bytes.toString('utf8', 0, nul < 0 ? size : nul);
  }

  /** Text that must end in a NUL. */
  terminatedText(field: string): string {
    const length = this.bytes.subarray(this.position, this.end).indexOf(0);
    if (length >= 0) return this.text(length + 1, field);
    throw this.fault(
      field,
      this.position,
      `needs a closing NUL, but the ${this.remaining} bytes that remain have none`,
    );
  }

  /** perf's header string: a 32-bit length, then text padded to it. */
  string(field: string): string {
    return this.text(this.count(`${field} length`, 4, 1), field);
  }

  private exact(at: number, width: number): bigint {
    if (width === 8) return this.view.getBigUint64(at, this.littleEndian);
    return BigInt(
      width === 4 ? this.view.getUint32(at, this.littleEndian) : this.view.getUint16(at, this.littleEndian),
    );
  }

  private tooShort(size: number, field: string): PerfError {
    return this.fault(field, this.position, `needs ${size} bytes, but only ${this.remaining} remain`);
  }

  private tooMany(field: string, at: number, value: bigint, itemSize: number): PerfError {
    const most = Math.floor(this.remaining / itemSize);
    return this.fault(field, at, `is ${value}, but the ${this.remaining} bytes that remain allow at most ${most}`);
  }
}
