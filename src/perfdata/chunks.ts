import { ByteReader } from './byte-reader';
import { MAX_RECORD_SIZE } from './format';

/** Room at the front of a chunk, for the start of a record that did not fit in the previous chunk. */
export const HEADROOM = MAX_RECORD_SIZE + 1;
const POSITION_BITS = 20;
export const CHUNK_SIZE = 1 << POSITION_BITS;
const OFFSET_SIZE = 8;

/** A reused buffer of records, with the reader that all of them are read through. */
export class Chunk extends ByteReader {
  /** How many things still need its bytes. */
  holders = 0;
  /** It belongs to `RecordCopies`. */
  hasCopies = false;

  constructor(
    readonly id: number,
    littleEndian: boolean,
  ) {
    super(Buffer.allocUnsafeSlow(CHUNK_SIZE), littleEndian, 'data section');
  }

  /** One small integer that stands for a position in this chunk. */
  token(position: number): number {
    return (this.id << POSITION_BITS) | position;
  }
}

export class ChunkPool {
  private readonly all: Chunk[] = [];
  private readonly free: Chunk[] = [];

  constructor(private readonly littleEndian: boolean) {}

  get bytesHeld(): number {
    return (this.all.length - this.free.length) * CHUNK_SIZE;
  }

  take(): Chunk {
    const chunk = this.free.pop() ?? new Chunk(this.all.length, this.littleEndian);
    this.all[chunk.id] = chunk;
    chunk.holders = 1;
    chunk.hasCopies = false;
    return chunk;
  }

  release(chunk: Chunk): void {
    if (--chunk.holders === 0) this.free.push(chunk);
  }

  /** The chunk of a record, with the `base` that gives the record's offset in the file. */
  chunkOf(token: number): Chunk {
    const chunk = this.all[token >> POSITION_BITS] as Chunk;
    if (chunk.hasCopies) chunk.base = chunk.view.getFloat64(positionOf(token) - OFFSET_SIZE) - positionOf(token);
    return chunk;
  }
}

/**
 * Copies of records that have long to wait. A few small records would otherwise keep all the chunks of a round in memory.
 * Each copy follows a double that holds the record's offset in the file.
 */
export class RecordCopies {
  private chunk: Chunk | undefined;
  private used = CHUNK_SIZE;

  constructor(private readonly pool: ChunkPool) {}

  /** Gives the token of the copy, which holds its chunk as a record in place would. */
  add(source: Chunk, start: number, size: number): number {
    if (!this.chunk || this.used + OFFSET_SIZE + size > CHUNK_SIZE) {
      if (this.chunk) this.pool.release(this.chunk);
      this.chunk = this.pool.take();
      this.chunk.hasCopies = true;
      this.chunk.origin = '';
      this.used = 0;
    }
    const { chunk } = this;
    const at = this.used + OFFSET_SIZE;
    chunk.view.setFloat64(this.used, source.base + start);
    this.used = at + source.bytes.copy(chunk.bytes, at, start, start + size);
    chunk.holders++;
    return chunk.token(at);
  }
}

export function positionOf(token: number): number {
  return token & (CHUNK_SIZE - 1);
}

/** A sequence of records on its way through chunks. The bytes from `position` to `filled` are yet to be read. */
export class Lane {
  chunk: Chunk;
  position = HEADROOM;
  filled = HEADROOM;

  constructor(
    private readonly pool: ChunkPool,
    offset: number,
    origin: string,
  ) {
    this.chunk = pool.take();
    this.chunk.base = offset - HEADROOM;
    this.chunk.origin = origin;
  }

  get unread(): number {
    return this.filled - this.position;
  }

  /** Moves on to `next`, which has `size` new bytes after its headroom. Less than one record may be unread. */
  continueIn(next: Chunk, size: number): void {
    const start = HEADROOM - this.unread;
    this.chunk.bytes.copy(next.bytes, start, this.position, this.filled);
    next.base = this.chunk.base + this.filled - HEADROOM;
    next.origin = this.chunk.origin;
    this.pool.release(this.chunk);
    this.chunk = next;
    this.position = start;
    this.filled = HEADROOM + size;
  }

  /** Where to put more bytes, before adding their number to `filled`. */
  room(): Buffer {
    if (this.filled === CHUNK_SIZE) this.continueIn(this.pool.take(), 0);
    return this.chunk.bytes.subarray(this.filled);
  }

  close(): void {
    this.pool.release(this.chunk);
  }
}
