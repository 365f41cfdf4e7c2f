import { Socket, type SocketConstructorOpts } from 'node:net';
import { describeErrno, PerfError } from '../base/errors';
import { files } from '../native/files';
import { PIPE_HEADER_SIZE, RECORD_HEADER_SIZE, RecordType } from '../perfdata/format';
import { END_OF_ROUND } from '../perfdata/write/records';

/**
 * How long the pipe must be quiet to count as silent: longer than the recorder takes to empty its rings and send the
 * names. It is counted in steps, so that a stall of our own thread is not mistaken for silence.
 */
const SILENCE = { stepMs: 250, steps: 3 };
/** The most data to buffer, for example while symbols are read. Beyond it we stop reading, and the rings overflow. */
const BACKLOG_BYTES = 16 << 20;
/** About one round of a busy core, with stacks. A smaller pipe would wake both ends several times a round. */
const PIPE_BYTES = 1 << 19;

/** The size of the record at `at`, with any data that follows it. Infinity if too little has arrived to tell. */
function sizeAt(bytes: Buffer, at: number): number {
  if (at + RECORD_HEADER_SIZE > bytes.length) return Infinity;
  const size = bytes.readUInt16LE(at + 6);
  if (bytes.readUInt32LE(at) !== RecordType.TRACING_DATA) return size;
  return at + size > bytes.length ? Infinity : size + bytes.readUInt32LE(at + RECORD_HEADER_SIZE);
}

/**
 * Reads the pipe from our own recorder. Samples are sorted and released only after two more rounds end, and the
 * recorder ends none while the target is idle. So after a silence this adds the round markers itself.
 */
export class Feed implements AsyncIterable<Uint8Array> {
  /** The total size of the records that describe tasks, mappings and names. A reader keeps all of those in memory. */
  describedBytes = 0;
  /** One buffer is reused, because each new one would take up memory until the next garbage collection. */
  private bytes = Buffer.allocUnsafeSlow(2 * PIPE_BYTES);
  /** Offsets in `bytes`: the ends of the data that is ready to yield, of the complete records, and of all data. */
  private due = 0;
  private whole = 0;
  private length = 0;
  private started = false;
  /** Set after the first round. From then on only whole rounds are yielded, as a reader cannot use less. */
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
    // Node's types declare `onread` only for connect(), hence the cast.
    this.socket = new Socket({ fd: reader, writable: false, onread: { buffer, callback } } as SocketConstructorOpts);
    this.socket.unref().resume();
    // The iterator throws the error, after yielding the data that came before it.
    this.socket.on('error', () => undefined);
    this.socket.on('close', () => {
      clearTimeout(this.silence);
      this.release(this.length);
    });
  }

  /** `attach` must make a recorder write to the descriptor, and must duplicate it, because it is closed here. */
  static async open(attach: (fd: number) => Promise<unknown>): Promise<Feed> {
    const pipe = files().pipe(PIPE_BYTES);
    if (typeof pipe === 'number')
      throw new PerfError('ERR_IO', `cannot make a pipe: ${describeErrno(-pipe)}`, { errno: -pipe });
    const feed = new Feed(pipe.reader);
    // This socket only closes the descriptor. In a worker, node:fs objects to closing one that it did not open.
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

  /** Each piece is valid only until the next is requested. */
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
