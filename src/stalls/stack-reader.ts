import type * as WorkerThreads from 'node:worker_threads';
import { packageFile } from '../base/package-files';
import { SMALL_YOUNG_HEAP } from '../system/heap-trimmer';
import { startOwnWorker } from '../system/own-worker';
import type { Note } from './notes';

export interface StackReply {
  note?: Note;
  /** Set only in the worker's first message, which is not a reply to a request. */
  readerTid?: number;
}

export const monotonicMs = (): number => Number(process.hrtime.bigint()) / 1e6;

/** Reads one stack at a time. Its worker starts in advance, because a stall may end before a new worker is ready. */
export class StackReader {
  /** Settles when the reader is free again. */
  private pending: Promise<void> | undefined;
  private release: (() => void) | undefined;
  private readonly worker: WorkerThreads.Worker;
  private hasFailed = false;

  constructor(onReply: (reply: StackReply) => void) {
    this.occupy();
    this.worker = startOwnWorker(packageFile('dist/stalls/stack-worker.js'), { resourceLimits: SMALL_YOUNG_HEAP });
    const hear = (reply: StackReply): void => {
      onReply(reply);
      this.release?.();
      this.pending = undefined;
    };
    this.worker.on('message', hear).on('error', (error) => {
      this.hasFailed = true;
      hear({ note: { kind: 'problem', message: `blocked event loops have no stacks: ${String(error)}` } });
    });
    this.worker.unref();
  }

  get isFree(): boolean {
    return !this.pending && !this.hasFailed;
  }

  ask(tid: number): void {
    this.occupy();
    this.worker.postMessage(tid);
  }

  async whenFree(): Promise<void> {
    this.worker.ref();
    await this.pending;
    this.worker.unref();
  }

  /** A read that is under way ends first. */
  async close(): Promise<void> {
    await this.whenFree();
    await this.worker.terminate();
  }

  private occupy(): void {
    this.pending = new Promise((resolve) => (this.release = resolve));
  }
}
