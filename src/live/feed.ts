import { Socket } from 'node:net';
import { pipeline, Transform, type TransformCallback } from 'node:stream';
import { describeErrno, PerfError } from '../base/errors';
import { files } from '../native/files';
import { PIPE_HEADER_SIZE, RECORD_HEADER_SIZE, RecordType } from '../perfdata/format';

/**
 * Longer than the recorder takes to empty its rings and then to send the names for what it found. It is counted in
 * steps, so that a stall of our own thread does not pass for one.
 */
const SILENCE = { stepMs: 250, steps: 3 };
/** What may wait here, as while symbols are read, before the rings are left to overflow. */
const BACKLOG_BYTES = 16 << 20;
const END_OF_ROUND = Buffer.alloc(RECORD_HEADER_SIZE);
END_OF_ROUND.writeUInt32LE(RecordType.FINISHED_ROUND, 0);
END_OF_ROUND.writeUInt16LE(RECORD_HEADER_SIZE, 6);

/** With what follows the record. Infinity if that cannot be told yet. */
function sizeAt(bytes: Buffer, at: number): number {
  if (at + RECORD_HEADER_SIZE > bytes.length) return Infinity;
  const size = bytes.readUInt16LE(at + 6);
  if (bytes.readUInt32LE(at) !== RecordType.TRACING_DATA) return size;
  return at + size > bytes.length ? Infinity : size + bytes.readUInt32LE(at + RECORD_HEADER_SIZE);
}

/**
 * A pipe from our own recorder. Samples are put in order only when two more rounds have ended, and the recorder ends
 * none while nothing runs. So a silence ends them here, or the last samples before it would never be seen.
 */
export class Feed extends Transform {
  /** Of the records that tell of tasks, mappings and names, all of which a reader keeps. */
  describedBytes = 0;
  private unfinished: Buffer = Buffer.alloc(0);
  private started = false;
  private silentSteps = 0;
  private readonly silence = setTimeout(this.noteSilence.bind(this), SILENCE.stepMs).unref();

  private constructor(reader: number) {
    super({ readableHighWaterMark: BACKLOG_BYTES });
    // A failure destroys this stream too, and so reaches its reader.
    pipeline(new Socket({ fd: reader, writable: false }).unref(), this, () => {
      clearTimeout(this.silence);
    });
  }

  /** `attach` makes a recorder write to the descriptor, of which that must take a copy. */
  static async open(attach: (fd: number) => Promise<unknown>): Promise<Feed> {
    const pipe = files().pipe();
    if (typeof pipe === 'number')
      throw new PerfError('ERR_IO', `cannot make a pipe: ${describeErrno(-pipe)}`, { errno: -pipe });
    const feed = new Feed(pipe.reader);
    // It only owns the descriptor: in a worker, node:fs objects to closing one that it did not open.
    const writer = new Socket({ fd: pipe.writer, readable: false }).unref();
    try {
      await attach(pipe.writer);
      return feed;
    } catch (error) {
      feed.destroy();
      throw error;
    } finally {
      writer.destroy();
    }
  }

  override _transform(piece: Buffer, _: BufferEncoding, done: TransformCallback): void {
    const bytes = this.unfinished.length > 0 ? Buffer.concat([this.unfinished, piece]) : piece;
    let at = this.started || bytes.length < PIPE_HEADER_SIZE ? 0 : PIPE_HEADER_SIZE;
    this.started ||= at > 0;
    for (let size; this.started && at + (size = sizeAt(bytes, at)) <= bytes.length; at += size) {
      const type = bytes.readUInt32LE(at);
      if (type !== RecordType.SAMPLE && type !== RecordType.FINISHED_ROUND) this.describedBytes += size;
    }
    this.unfinished = bytes.subarray(at);
    this.silentSteps = 0;
    this.silence.refresh();
    done(null, at > 0 ? bytes.subarray(0, at) : undefined);
  }

  private noteSilence(): void {
    if (!this.started || this.writableEnded || this.writableLength > 0) return;
    if (++this.silentSteps < SILENCE.steps) this.silence.refresh();
    else this.push(Buffer.concat([END_OF_ROUND, END_OF_ROUND]));
  }
}
