import { PerfError } from '../../base/errors';
import { MAX_RECORD_SIZE, RECORD_HEADER_SIZE } from '../format';

/** perf pads the names in its header to this. */
export const NAME_ALIGNMENT = 64;

/** Builds little-endian bytes. Negative numbers are written in two's complement. */
export class ByteWriter {
  private buffer = Buffer.alloc(512);
  private end = 0;

  get length(): number {
    return this.end;
  }

  u8(value: number): this {
    return this.integer(value, 1);
  }

  u16(value: number): this {
    return this.integer(value, 2);
  }

  u32(value: number): this {
    return this.integer(value >>> 0, 4);
  }

  u64(value: number | bigint): this {
    const at = this.reserve(8);
    this.buffer.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), at);
    return this;
  }

  bytes(bytes: Uint8Array): this {
    const at = this.reserve(bytes.length);
    this.buffer.set(bytes, at);
    return this;
  }

  zeros(count: number): this {
    this.reserve(count);
    return this;
  }

  /** Text and at least one NUL, filling a multiple of `alignment` bytes. */
  text(text: string | Uint8Array, alignment = 1): this {
    const bytes = typeof text === 'string' ? Buffer.from(text) : text;
    return this.bytes(bytes).zeros(alignment - (bytes.length % alignment));
  }

  /** A header string: its padded length, then the text. */
  string(text: string): this {
    const padded = (Math.floor(Buffer.byteLength(text) / NAME_ALIGNMENT) + 1) * NAME_ALIGNMENT;
    return this.u32(padded).text(text, NAME_ALIGNMENT);
  }

  /** A 32-bit count, then each item. */
  list<Item>(items: readonly Item[], write: (item: Item) => unknown): this {
    this.u32(items.length);
    for (const item of items) write(item);
    return this;
  }

  /** A record: its header, what `writeBody` writes, and zeros up to a multiple of `alignment`. */
  record(type: number, misc: number, writeBody?: () => unknown, alignment = 8): this {
    const start = this.end;
    this.u32(type).u16(misc).u16(0);
    writeBody?.();
    this.zeros((alignment - ((this.end - start) % alignment)) % alignment);
    const size = this.end - start;
    if (size > MAX_RECORD_SIZE) {
      this.buffer.fill(0, start, this.end);
      this.end = start;
      throw new PerfError('ERR_TOO_LARGE', `a record of type ${type} needs ${size} bytes, and 65535 is the most`);
    }
    this.buffer.writeUInt16LE(size, start + RECORD_HEADER_SIZE - 2);
    return this;
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.end);
  }

  private integer(value: number, size: number): this {
    const at = this.reserve(size);
    this.buffer.writeUIntLE(value, at, size);
    return this;
  }

  private reserve(size: number): number {
    const at = this.end;
    this.end += size;
    if (this.end > this.buffer.length) this.buffer = Buffer.concat([this.buffer], this.end * 2);
    return at;
  }
}
