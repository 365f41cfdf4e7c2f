import type { ByteReader } from './byte-reader';
import { type Chunk, CHUNK_SIZE, type ChunkPool, HEADROOM, Lane } from './chunks';
import { damaged, type Place, REPAIR_HINT, unfinished, type Warnings } from './faults';
import { FIRST_USER_RECORD_TYPE, RECORD_HEADER_SIZE, RECORD_NAMES, RecordType } from './format';
import { Inflater } from './inflater';
import type { SampleQueue } from './sample-queue';
import type { Section, Source } from './source';

/** A run of records. The size of a stream's is Infinity. */
export interface Segment extends Section {
  source: Source;
  /** For messages, if it is not in the recording's main file: " of data.3". */
  origin: string;
}

/** No record type comes near this, while any four characters of text are above it. */
const MAX_RECORD_TYPE = 0xffff;
const SECTION_NAMES = Array.from({ length: 128 }, (_, type) => `${RECORD_NAMES.get(type) ?? `type ${type}`} record`);

/** These records have a payload or stay in memory. If compressed, they could make a small file take much memory. */
const NEVER_COMPRESSED = new Set<number>(
  (['COMPRESSED', 'COMPRESSED2', 'AUXTRACE', 'TRACING_DATA', 'ATTR', 'FEATURE', 'BUILD_ID'] as const).map(
    (name) => RecordType[name],
  ),
);

/** Narrows a chunk's reader to the body of one record. */
export function bodyOf(chunk: Chunk, type: number, start: number, size: number): ByteReader {
  chunk.section = SECTION_NAMES[type] ?? 'unknown record';
  chunk.position = start + RECORD_HEADER_SIZE;
  chunk.end = start + size;
  return chunk;
}

/** How many bytes follow a record that its own size leaves out. */
export function payloadSize(type: number, body: ByteReader): number {
  if (type === RecordType.AUXTRACE) return body.number64('payload size');
  return type === RecordType.TRACING_DATA ? body.u32('payload size') : 0;
}

/** The size in what looks like a record header, or else 0. */
function likelySize({ view, littleEndian }: Chunk, at: number): number {
  const type = view.getUint32(at, littleEndian);
  const size = view.getUint16(at + 6, littleEndian);
  const aligned = size % 8 === 0 || type >= FIRST_USER_RECORD_TYPE;
  return size >= RECORD_HEADER_SIZE && aligned && RECORD_NAMES.has(type) ? size : 0;
}

/** Cuts a segment into records, in file order. Those inside a compressed record come right after it. */
export class Framer {
  /** The current record. */
  chunk: Chunk;
  start = 0;
  type = 0;
  size = 0;
  bytesRead = 0;
  private readonly outer: Lane;
  private lane: Lane;
  private inflater: Inflater | undefined;
  private ahead: Promise<{ chunk: Chunk; size: number }> | undefined;
  private payload: { place: Place; size: number; left: number } | undefined;
  private stopped = false;
  private searching = false;

  constructor(
    private readonly segment: Segment,
    private readonly pool: ChunkPool,
    private readonly warnings: Warnings,
    private readonly rules: { isPipe: boolean; salvage: boolean },
  ) {
    this.lane = this.outer = new Lane(pool, segment.offset, segment.origin);
    this.chunk = this.lane.chunk;
  }

  /** Moves to the next record. Returns false if `refill` must come first. */
  next(): boolean {
    for (;;) {
      if (this.searching && !this.search()) return false;
      const { lane } = this;
      const { chunk, position } = lane;
      if (lane.filled - position >= RECORD_HEADER_SIZE) {
        const type = chunk.view.getUint32(position, chunk.littleEndian);
        const size = chunk.view.getUint16(position + 6, chunk.littleEndian);
        if (size < RECORD_HEADER_SIZE || type > MAX_RECORD_TYPE) {
          this.rejectHeader(type, size);
          if (this.stopped) return false;
          continue;
        }
        if (size <= lane.filled - position) {
          this.chunk = chunk;
          this.start = position;
          this.type = type;
          this.size = size;
          lane.position = position + size;
          if (type >= FIRST_USER_RECORD_TYPE) this.followUp();
          return true;
        }
      }
      if (lane === this.outer) return false;
      if (!this.inflater?.expand()) this.lane = this.outer;
    }
  }

  /** Lets the queue have the samples that come next. Returns their size. */
  offer(queue: SampleQueue): number {
    return this.searching ? 0 : queue.take(this.lane);
  }

  /** Reads more of the segment. Returns false at its end. */
  async refill(): Promise<boolean> {
    if (this.stopped) return false;
    const size = await (this.segment.source.size === undefined ? this.readStream() : this.readFile());
    if (size === 0) this.noteLeftovers();
    this.skipPayload();
    return size > 0;
  }

  close(): void {
    this.inflater?.close();
    this.outer.close();
  }

  private async readStream(): Promise<number> {
    const size = await this.segment.source.read(this.outer.room(), this.segment.offset + this.bytesRead);
    this.outer.filled += size;
    this.bytesRead += size;
    return size;
  }

  /** The next chunk is read while the records of this one are handled. */
  private async readFile(): Promise<number> {
    const { chunk, size } = await (this.ahead ?? this.readChunk());
    this.outer.continueIn(chunk, size);
    this.bytesRead += size;
    this.ahead = size > 0 && this.bytesRead < this.segment.size ? this.readChunk() : undefined;
    // If reading stops early, nobody waits for it.
    this.ahead?.catch(() => undefined);
    return size;
  }

  private async readChunk(): Promise<{ chunk: Chunk; size: number }> {
    const { source, offset, size } = this.segment;
    const chunk = this.pool.take();
    const into = chunk.bytes.subarray(HEADROOM, Math.min(CHUNK_SIZE, HEADROOM + size - this.bytesRead));
    return { chunk, size: into.length === 0 ? 0 : await source.read(into, offset + this.bytesRead) };
  }

  /** Deals with what a record brings with it: a payload, or other records. */
  private followUp(): void {
    const { chunk, type, start } = this;
    if (!NEVER_COMPRESSED.has(type)) return;
    const body = bodyOf(chunk, type, start, this.size);
    if (this.lane !== this.outer) {
      throw damaged(
        body.place('type', start),
        `is ${type}, but that cannot be inside a compressed record`,
        REPAIR_HINT,
      );
    }
    if (type === RecordType.COMPRESSED || type === RecordType.COMPRESSED2) {
      this.inflater ??= new Inflater(this.pool, this.segment.origin);
      this.inflater.feed(type, body);
      this.lane = this.inflater.lane;
    } else {
      const place = body.place('payload size');
      const size = payloadSize(type, body);
      this.payload = { place, size, left: size };
      this.skipPayload();
    }
  }

  private skipPayload(): void {
    if (!this.payload) return;
    const size = Math.min(this.payload.left, this.outer.unread);
    this.outer.position += size;
    this.payload.left -= size;
    if (this.payload.left === 0) this.payload = undefined;
  }

  private placeIn({ chunk, position }: Lane, field: string): Place {
    return { ...chunk.place(field, position), section: 'data section' };
  }

  /** Without a sound header there is no telling where the next record starts. */
  private rejectHeader(type: number, size: number): void {
    const { lane } = this;
    const header = lane.chunk.bytes.toString('latin1', lane.position, lane.position + RECORD_HEADER_SIZE);
    // With `2>&1`, what perf or its workload prints ends up in the pipe.
    if (this.rules.isPipe && lane === this.outer && /^[\t\n\r -~]+$/.test(header)) {
      const problem = `is the text ${JSON.stringify(header)}, but a record should be there`;
      this.searching = this.rules.salvage;
      this.stopped = !this.searching;
      const outcome = this.stopped ? '; the rest is ignored' : '';
      this.warnings.add(damaged(this.placeIn(lane, 'record header'), problem + outcome, REPAIR_HINT));
      return;
    }
    const problem =
      size < RECORD_HEADER_SIZE
        ? `has size ${size}, but the least allowed is ${RECORD_HEADER_SIZE}`
        : `has type ${type}, but the most allowed is ${MAX_RECORD_TYPE}`;
    const fault = damaged(this.placeIn(lane, 'record header'), problem, REPAIR_HINT);
    if (!this.rules.salvage || lane !== this.outer) throw fault;
    this.warnings.add(fault);
    this.searching = true;
  }

  /** Moves on to a likely header that another follows. Returns false if more must be read first. */
  private search(): boolean {
    const lane = this.outer;
    for (; lane.unread >= RECORD_HEADER_SIZE; lane.position++) {
      const size = likelySize(lane.chunk, lane.position);
      if (size === 0) continue;
      if (size > lane.unread) return false;
      if (size + RECORD_HEADER_SIZE > lane.unread || likelySize(lane.chunk, lane.position + size) > 0) {
        this.searching = false;
        return true;
      }
    }
    return false;
  }

  private noteLeftovers(): void {
    if (this.searching) return;
    if (this.payload) {
      const { place, size, left } = this.payload;
      this.warnings.add(unfinished(place, `is ${size}, but only ${size - left} bytes follow`));
    }
    for (const lane of [this.outer, this.inflater?.lane]) {
      if (!lane?.unread) continue;
      const { chunk, position, unread } = lane;
      const size =
        unread < RECORD_HEADER_SIZE ? RECORD_HEADER_SIZE : chunk.view.getUint16(position + 6, chunk.littleEndian);
      this.warnings.add(
        unfinished(this.placeIn(lane, 'last record'), `needs ${size} bytes, but only ${unread} remain`),
      );
    }
  }
}
