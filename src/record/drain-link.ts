import { describeErrno, ioError, PerfError } from '../base/errors';
import { type Drain, type DrainNotice, type DrainTotals, ringArea } from '../native/ring';

export interface DrainEvents {
  /** Every recorded task has exited. */
  ended(): void;
  unpinned(): void;
  limit(): void;
  failed(): void;
}

/** The drain thread, with promises for its answers. It holds the event loop only while something is awaited. */
export class DrainLink {
  readonly native: Drain;
  private failure: { errno: number; message: string } | undefined;
  private readonly waiting: ((totals: DrainTotals) => void)[] = [];
  private onClosed: (() => void) | undefined;
  private holds = 0;

  constructor(private readonly events: DrainEvents) {
    try {
      this.native = new (ringArea().Drain)((notice) => {
        this.hear(notice);
      });
    } catch (error) {
      throw ioError('start the thread that reads the rings', error);
    }
  }

  /** Keeps the process alive until `work` settles. */
  async during<Result>(work: Promise<Result>): Promise<Result> {
    if (this.holds++ === 0) this.native.keepAlive(true);
    try {
      return await work;
    } finally {
      if (--this.holds === 0) this.native.keepAlive(false);
    }
  }

  ask(order: 'flush' | 'detach'): Promise<DrainTotals> {
    this.native[order]();
    return this.during(new Promise((resolve) => this.waiting.push(resolve)));
  }

  /** The error that stopped writing since the last call, if there was one. */
  takeFailure(output: string, hint: string | undefined): PerfError | undefined {
    if (!this.failure) return undefined;
    const { errno, message } = this.failure;
    this.failure = undefined;
    if (errno === 0) return new PerfError('ERR_RECORDING', `cannot go on recording: ${message}`, { hint });
    return new PerfError('ERR_IO', `cannot write ${output}: ${describeErrno(errno)}`, { errno, hint });
  }

  close(): Promise<void> {
    this.native.close();
    return this.during(new Promise((resolve) => (this.onClosed = resolve)));
  }

  private hear(notice: DrainNotice): void {
    switch (notice.kind) {
      case 'flushed':
      case 'detached':
        this.waiting.shift()?.(notice.totals);
        break;
      case 'closed':
        this.onClosed?.();
        break;
      case 'failed':
        this.failure = notice;
        this.events.failed();
        break;
      default:
        this.events[notice.kind]();
    }
  }
}
