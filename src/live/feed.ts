import { Socket, type SocketConstructorOpts } from 'node:net';
import { describeErrno, PerfError } from '../base/errors';
import { files } from '../native/files';
import { PIPE_HEADER_SIZE, RECORD_HEADER_SIZE, RecordType } from '../perfdata/format';
import { END_OF_ROUND } from '../perfdata/write/records';

/**
 * Longer than the recorder takes to empty its rings and then to send the names for what it found. It is counted in
 * steps, so that a stall of our own thread does not pass for one.
 */
const SILENCE = { stepMs: 250, steps: 3 };
/** What may wait here, as while symbols are read, before the rings are left to overflow. */
const BACKLOG_BYTES = 16 << 20;
/** What a busy core gives in a round with stacks. Less would wake both ends several times for each. */
const PIPE_BYTES = 1 << 19;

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
export class Feed implements AsyncIterable<Uint8Array> {
  /** The size of the records that describe tasks, mappings and names, all of which a reader keeps. */
  describedBytes = 0;
  /** One buffer serves throughout: each new one would count as memory in use until a collection. */
  private bytes = Buffer.allocUnsafeSlow(2 * PIPE_BYTES);
  /** Positions in `bytes`: the end of what is worth giving, of the whole records, and of all. */
  private due = 0;
  private whole = 0;
  private length = 0;
  private started = false;
  /** After the first round, a reader could do nothing with less than a round. */
  private byRounds = false;
  private silentSteps = 0;
  private readonly silence = setTimeout(this.noteSilence.bind(this), SILENCE.stepMs).unref();
  private readonly socket: Socket;
  private wake: (() => void) | undefined;

  private constructor(reader: number) {
    const buffer = Buffer.allocUnsafeSlow(PIPE_BYTES);
    const callback = (size: number): void => {
      this.take(buffer.subarray(0, size));
    };
    // Node's types know onread only from connect().
    this.socket = new Socket({ fd: reader, writable: false, onread: { buffer, callback } } as SocketConstructorOpts);
    this.socket.unref().resume();
    // The reader hears of a failure once it has had all that came before.
    this.socket.on('error', () => undefined);
    this.socket.on('close', () => {
      clearTimeout(this.silence);
      this.release(this.length);
    });
  }

  /** `attach` makes a recorder write to the descriptor, of which that must take a copy. */
  static async open(attach: (fd: number) => Promise<unknown>): Promise<Feed> {
    const pipe = files().pipe(PIPE_BYTES);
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

  /** Each piece holds until the next is asked for. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    while (this.length > 0 || !this.socket.closed) {
      const given = this.socket.closed ? this.length : this.due;
      if (given === 0) await new Promise<void>((resolve) => (this.wake = resolve));
      else {
        yield this.bytes.subarray(0, given);
        this.drop(given);
      }
    }
    if (this.socket.errored) throw this.socket.errored;
  }

  destroy(): void {
    this.socket.destroy();
  }

  private take(piece: Uint8Array): void {
    this.append(piece);
    const bytes = this.bytes.subarray(0, this.length);
    if (!this.started && this.length >= PIPE_HEADER_SIZE) [this.started, this.whole] = [true, PIPE_HEADER_SIZE];
    let [at, due] = [this.whole, this.due];
    for (let size; this.started && at + (size = sizeAt(bytes, at)) <= bytes.length; at += size) {
      const type = bytes.readUInt32LE(at);
      if (type === RecordType.FINISHED_ROUND) [this.byRounds, due] = [true, at + size];
      else if (type !== RecordType.SAMPLE) this.describedBytes += size;
    }
    this.whole = at;
    this.silentSteps = 0;
    this.silence.refresh();
    const hasRoom = at < BACKLOG_BYTES;
    this.release(this.byRounds && hasRoom ? due : at);
    if (!hasRoom) this.socket.pause();
  }

  private append(piece: Uint8Array): void {
    const length = this.length + piece.length;
    if (length > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * length);
    this.bytes.set(piece, this.length);
    this.length = length;
  }

  private release(end: number): void {
    this.due = end;
    if (end > 0 || this.socket.closed) this.wake?.();
  }

  private drop(size: number): void {
    this.bytes.copyWithin(0, size, this.length);
    this.due -= size;
    this.whole -= size;
    this.length -= size;
    if (this.socket.isPaused() && this.whole < BACKLOG_BYTES) this.socket.resume();
  }

  private noteSilence(): void {
    if (!this.started || this.whole < this.length) return;
    if (this.socket.isPaused() || ++this.silentSteps < SILENCE.steps) this.silence.refresh();
    else {
      this.append(Buffer.concat([END_OF_ROUND, END_OF_ROUND]));
      this.release((this.whole = this.length));
    }
  }
}
