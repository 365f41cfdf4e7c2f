import { LONGEST_MS } from '../base/checks';
import type { Limits } from './debuginfod-settings';

/** A fault on the server's side. `scope` is what it rules out: the server, this file, or only this attempt. */
export class DownloadFailure extends Error {
  constructor(
    readonly scope: 'server' | 'file' | 'attempt',
    message: string,
  ) {
    super(message);
  }
}

const LEAST_PROGRESS_BYTES = 100 * 1024;

/** Holds one download to the limits. `signal` aborts with the failure as its reason. */
export class DownloadWatch {
  private readonly controller = new AbortController();
  private readonly timers: NodeJS.Timeout[];
  private bytes = 0;
  private bytesAtLastProgress = 0;

  constructor(
    private readonly limits: Limits,
    private readonly callersSignal: AbortSignal | undefined,
  ) {
    const { timeoutSeconds, mostSeconds } = limits;
    const after = (seconds: number, failure: () => DownloadFailure): NodeJS.Timeout =>
      setTimeout(
        () => {
          this.controller.abort(failure());
        },
        Math.min(seconds * 1000, LONGEST_MS),
      );
    const sent = (): string => (this.bytes > this.bytesAtLastProgress ? 'less than 100 KB in' : 'nothing for');
    this.timers = [
      after(timeoutSeconds, () => new DownloadFailure('server', `it sent ${sent()} ${timeoutSeconds} s`)),
      after(mostSeconds, () => new DownloadFailure('file', `it took over ${mostSeconds} s (DEBUGINFOD_MAXTIME)`)),
    ];
    callersSignal?.addEventListener('abort', this.close);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  tooLarge(): DownloadFailure {
    return new DownloadFailure('file', `it is larger than ${this.limits.mostBytes} bytes (DEBUGINFOD_MAXSIZE)`);
  }

  /** Throws if the download is to end. */
  count(bytes: number): void {
    this.signal.throwIfAborted();
    if ((this.bytes += bytes) > this.limits.mostBytes) throw this.tooLarge();
    if (this.bytes - this.bytesAtLastProgress < LEAST_PROGRESS_BYTES) return;
    this.bytesAtLastProgress = this.bytes;
    this.timers[0]?.refresh();
  }

  readonly close = (): void => {
    this.timers.forEach(clearTimeout);
    this.callersSignal?.removeEventListener('abort', this.close);
    this.controller.abort();
  };
}
