import { PerfError } from '../base/errors';
import type { ByteReader } from './byte-reader';
import { type Chunk, ChunkPool, positionOf, RecordCopies } from './chunks';
import type { RecordedEvent } from './event-table';
import { damaged, isDamage, REPAIR_HINT } from './faults';
import { FIRST_USER_RECORD_TYPE, RECORD_HEADER_SIZE, RecordType } from './format';
import { bodyOf, Framer, type Segment } from './framer';
import type { Metadata } from './metadata';
import { decodeKernelRecord } from './records/kernel';
import { sampleRecord } from './records/sample';
import type { PerfRecord } from './records/types';
import { decodeUserRecord } from './records/user';
import type { SampleQueue } from './sample-queue';
import { SampleView } from './sample-view';
import { RoundSorter } from './sorter';

/** A batch ends after this many bytes of records, each counted as a little more than its size. */
const BATCH_BYTES = 1 << 19;
const RECORD_COST = 64;
/** Reading gives up on a file after skipping this many damaged records. */
const MAX_DAMAGED_RECORDS = 10_000;
/**
 * The memory for records that wait to be sorted. It starts at the minimum, and grows with the input up to the maximum.
 */
const MIN_QUEUE_BYTES = 32 << 20;
const MAX_QUEUE_BYTES = 512 << 20;
const QUEUE_BYTES_PER_INPUT_BYTE = 256;
/** As in perf 6.1. */
const QUEUE_ENTRY_BYTES = 48;
/**
 * A token in the sorter that stands for a batch of the sample queue, at the time of its latest sample. No record has
 * it.
 */
const QUEUED_SAMPLES = 0;

export interface CursorOptions {
  /** The default is 'time'. A recording without times on all of its records is read in file order. */
  order?: 'time' | 'file';
  /**
   * perf's `queue-size`. It counts a fixed size for each record that waits to be sorted, and not the record's own
   * bytes. Over the limit, the oldest records are released even if their round has not ended.
   */
  queueBytes?: number;
  /** After a damaged record header, warn and search for the next record rather than stop. That is a guess. */
  salvage?: boolean;
}

/** Steps through a recording's records without allocating. Whatever it returns is valid only until `next`. */
export class Cursor {
  type = 0;
  size = 0;
  private chunk: Chunk;
  private start = 0;
  /** Whether the current record came from the queue, and so still holds its chunk. */
  private holding = false;
  private readonly pool: ChunkPool;
  private readonly copies: RecordCopies;
  private framer: Framer;
  private segmentIndex = 0;
  private bytesBefore = 0;
  private readonly sorter: RoundSorter | undefined;
  private queueBytes = 0;
  private readonly view = new SampleView();
  private budget = 0;
  private state: 'reading' | 'starved' | 'draining' | 'done' = 'starved';
  private failure: PerfError | undefined;
  private damagedRecords = 0;
  private strays: { count: number; first: PerfError } | undefined;

  constructor(
    private readonly metadata: Metadata,
    private readonly segments: readonly Segment[],
    private readonly options: CursorOptions,
    /**
     * Gets most samples in place of the caller. Whenever the cursor is at a record, all earlier samples are ready in
     * the queue.
     */
    private readonly sampleQueue?: SampleQueue,
  ) {
    this.pool = new ChunkPool(metadata.header.littleEndian);
    this.copies = new RecordCopies(this.pool);
    this.framer = this.openSegment();
    this.chunk = this.framer.chunk;
    const timed = metadata.events.list.some(({ layout }) => layout.trailer.time >= 0);
    this.sorter = options.order !== 'file' && timed ? new RoundSorter() : undefined;
  }

  get misc(): number {
    return this.chunk.view.getUint16(this.start + 4, this.chunk.littleEndian);
  }

  /** Where the record is in its file or, if it came out of a compressed record, in the decompressed data. */
  get offset(): number {
    return this.chunk.base + this.start;
  }

  get segment(): Segment {
    return this.segments[this.segmentIndex] as Segment;
  }

  get bytesRead(): number {
    return this.bytesBefore + this.framer.bytesRead;
  }

  /** Moves to the next record. Returns false at the end of the batch. */
  next(): boolean {
    const { sorter, framer, pool, sampleQueue } = this;
    if (this.holding) pool.release(this.chunk);
    this.holding = false;
    while (this.budget > 0) {
      if (sorter && (sorter.ready() || (this.isQueueFull(sorter) && sorter.size > 0))) {
        if (!sampleQueue) this.dequeue(sorter.pop());
        else if (!this.releaseOldest(sorter, sampleQueue)) continue;
        return true;
      }
      if (sorter && sampleQueue) this.queueSamples(sorter, sampleQueue);
      if (!this.frame()) return false;
      this.chunk = framer.chunk;
      this.start = framer.start;
      this.type = framer.type;
      this.size = framer.size;
      this.budget -= this.size + RECORD_COST;
      if (this.type >= FIRST_USER_RECORD_TYPE) {
        this.noteUserRecord();
        return true;
      }
      if (!sorter || !this.enqueue(sorter)) return true;
    }
    return false;
  }

  /** The whole record, header included, whatever its type. */
  bytes(): Buffer {
    return this.chunk.bytes.subarray(this.start, this.start + this.size);
  }

  /** A reader of what follows the record's header. */
  body(): ByteReader {
    return bodyOf(this.chunk, this.type, this.start, this.size);
  }

  /** The current record, which must be a sample. One that is damaged or of no known event gives a warning instead. */
  sample(): SampleView | undefined {
    const event = this.event();
    if (!event) {
      this.noteStray();
      return undefined;
    }
    try {
      this.view.load(this.body(), event, this.misc);
      return this.view;
    } catch (error) {
      this.skip(error);
      return undefined;
    }
  }

  /** The current record as an object of its own. One that is damaged gives a warning instead. */
  decode(): PerfRecord | undefined {
    const { type, misc } = this;
    if (type === RecordType.SAMPLE) {
      const sample = this.sample();
      return sample && sampleRecord(sample);
    }
    try {
      const body = this.body();
      const record =
        type < FIRST_USER_RECORD_TYPE
          ? decodeKernelRecord(type, misc, body, this.event())
          : decodeUserRecord(type, misc, body);
      return record ?? { type: 'UNKNOWN', misc, typeId: type, data: body.copy(body.remaining, 'body') };
    } catch (error) {
      this.skip(error);
      return undefined;
    }
  }

  /** Prepares the next batch. Returns false at the end, or throws if damage ended the records early. */
  async advance(): Promise<boolean> {
    if (this.state === 'starved') await this.refill();
    this.budget = BATCH_BYTES;
    if (this.state !== 'done') return true;
    if (this.failure) throw this.failure;
    return false;
  }

  close(): void {
    this.framer.close();
    this.state = 'done';
    this.budget = 0;
    const { warnings, events } = this.metadata;
    if (this.strays) {
      const { count, first } = this.strays;
      warnings.add(new PerfError(first.code, `${first.message}; ${count} such samples were skipped`));
    }
    // Buffers that are written backward are out of order by design.
    const late = (this.sorter?.late ?? 0) + (this.sampleQueue?.late ?? 0);
    if (late > 0 && !events.list.some(({ attr }) => attr.writeBackward))
      warnings.add(new PerfError('ERR_PERF_DATA_ORDER', `${late} records came too late to be put in order`));
  }

  private openSegment(): Framer {
    const { warnings, header } = this.metadata;
    const rules = { isPipe: header.mode === 'pipe', salvage: this.options.salvage === true };
    return new Framer(this.segment, this.pool, warnings, rules);
  }

  private async refill(): Promise<void> {
    while (!(await this.framer.refill())) {
      if (this.segmentIndex === this.segments.length - 1) {
        this.drain();
        return;
      }
      this.segmentIndex++;
      this.bytesBefore = this.bytesRead;
      this.framer.close();
      this.framer = this.openSegment();
    }
    const earned = MIN_QUEUE_BYTES + this.bytesRead * QUEUE_BYTES_PER_INPUT_BYTE;
    this.queueBytes = Math.min(earned, MAX_QUEUE_BYTES);
    this.state = 'reading';
  }

  private drain(): void {
    this.state = 'draining';
    this.sorter?.finish();
  }

  private frame(): boolean {
    if (this.state === 'draining') this.state = 'done';
    if (this.state !== 'reading') return false;
    try {
      if (this.framer.next()) return true;
      this.state = 'starved';
    } catch (error) {
      if (!isDamage(error)) throw error;
      // The records before the damage are still handed out.
      this.failure = error;
      this.drain();
    }
    return false;
  }

  private event(): RecordedEvent | undefined {
    return this.metadata.events.ofRecord(this.chunk, this.type, this.start, this.start + this.size);
  }

  /** Returns false for a record without a time, such as one that describes what existed before the recording. */
  private enqueue(sorter: RoundSorter): boolean {
    const layout = this.event()?.layout;
    if (!layout) return false;
    const { chunk, start, size } = this;
    const isSample = this.type === RecordType.SAMPLE;
    const fields = isSample ? layout.head : layout.trailer;
    const time = isSample ? layout.head.time : layout.trailer.time;
    if (time < 0 || fields.size > size - RECORD_HEADER_SIZE) return false;
    const at = start + (isSample ? RECORD_HEADER_SIZE : size - fields.size) + time;
    const hi = chunk.hi(at);
    const lo = chunk.lo(at);
    if ((hi | lo) === 0 || (hi & lo) === -1) return false;
    // With a sample queue, samples do not hold their chunk. Other records are copied, so that they do not hold it
    // either.
    const isCopied = !isSample && this.sampleQueue !== undefined && chunk.origin === '';
    if (!isCopied) chunk.holders++;
    sorter.push(hi, lo, isCopied ? this.copies.add(chunk, start, size) : chunk.token(start));
    return true;
  }

  private isQueueFull(sorter: RoundSorter): boolean {
    const { queueBytes = Infinity } = this.options;
    const sampleBytes = this.sampleQueue?.bytes ?? 0;
    const memory = this.pool.bytesHeld + sorter.bytes + sampleBytes;
    return memory > this.queueBytes || sorter.size * QUEUE_ENTRY_BYTES + sampleBytes > queueBytes;
  }

  private queueSamples(sorter: RoundSorter, queue: SampleQueue): void {
    const size = this.state === 'reading' ? this.framer.offer(queue) : 0;
    this.budget -= size;
    if (size > 0) sorter.push(queue.newestHi, queue.newestLo, QUEUED_SAMPLES);
  }

  /** Takes the sorter's oldest, and makes the samples before it ready. Returns false if it was not a record. */
  private releaseOldest(sorter: RoundSorter, queue: SampleQueue): boolean {
    const { oldestHi, oldestLo, late } = sorter;
    const token = sorter.pop();
    if (token !== QUEUED_SAMPLES) {
      this.dequeue(token);
      queue.release(oldestHi, oldestLo, this.offset);
      return true;
    }
    // The queue counts its own late samples. Samples at exactly this time wait, in case a record of the same time
    // precedes them.
    sorter.late = late;
    queue.release(oldestHi, oldestLo, sorter.ready() ? -Infinity : Infinity);
    return false;
  }

  private dequeue(token: number): void {
    const chunk = (this.chunk = this.pool.chunkOf(token));
    const start = (this.start = positionOf(token));
    this.type = chunk.view.getUint16(chunk.littleEndian ? start : start + 2, chunk.littleEndian);
    this.size = chunk.view.getUint16(start + 6, chunk.littleEndian);
    this.holding = true;
    this.budget -= this.size + RECORD_COST;
  }

  private noteUserRecord(): void {
    // The files of a folder were written side by side, so a round of one says nothing of the others.
    if (this.type === RecordType.FINISHED_ROUND && this.segments.length === 1) this.sorter?.endRound();
    try {
      this.metadata.absorb(this.type, this.misc, this.body());
    } catch (error) {
      this.skip(error);
    }
  }

  private noteStray(): void {
    const problem = `matches none of the ${this.metadata.events.list.length} events, but it must match one`;
    this.strays ??= { count: 0, first: this.body().fault('id', this.start, problem) };
    this.strays.count++;
  }

  private skip(error: unknown): void {
    this.metadata.warnings.tolerate(error);
    if (++this.damagedRecords <= MAX_DAMAGED_RECORDS) return;
    const problem = `is damaged record number ${this.damagedRecords}, but at most ${MAX_DAMAGED_RECORDS} are skipped`;
    this.failure = damaged(this.body().place('header', this.start), problem, REPAIR_HINT);
    this.state = 'done';
    this.budget = 0;
  }
}
