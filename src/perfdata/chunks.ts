import { ByteReader } from './byte-reader';
import { MAX_RECORD_SIZE } from './format';

/** Room at the front of a chunk for the record that the one before it left unfinished. */
export const HEADROOM = MAX_RECORD_SIZE + 1;
const POSITION_BITS = 20;
export const CHUNK_SIZE = 1 << POSITION_BITS;

/** A reused buffer of records, with the reader that all of them are read through. */
export class Chunk extends ByteReader {
  /** How many things still need its bytes. */
  holders = 0;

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
    return chunk;
  }

  release(chunk: Chunk): void {
    if (--chunk.holders === 0) this.free.push(chunk);
  }

  chunkOf(token: number): Chunk {
    return this.all[token >> POSITION_BITS] as Chunk;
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
