// Works out the answer on another thread while the recording is still being made, so that little is left at its end.
import { statSync } from 'node:fs';
import type { Worker } from 'node:worker_threads';
import { packageFile } from '../../../base/package-files';
import type { Warning } from '../../../base/warning';
import type { ModelOptions } from '../../../profile/load';
import { startOwnWorker } from '../../../system/own-worker';
import { LOOK_PAUSE_MS, SpareCpuWatch } from '../../../system/spare-cpu';
import { withProgress } from '../../io/progress';
import type { Answer, Question } from './question';

export interface EarlyTask {
  /** A recording in pipe mode that is still growing. */
  path: string;
  options: ModelOptions;
  question: Question;
  /** A shared flag that becomes 1 when the recording is complete. The recorder's warnings then arrive as a message. */
  ended: Int32Array;
}

export interface EarlyResult {
  answer: Answer;
  /** The warnings from reading the recording. */
  warnings: string[];
}

/** A number says how many bytes have been read. */
export type EarlyMessage = EarlyResult | number;

export class EarlyAnalysis {
  private readonly task: EarlyTask;
  private timer: NodeJS.Timeout | undefined;
  private worker: Worker | undefined;
  private result: Promise<EarlyResult | undefined> | undefined;
  private onProgress: ((bytesRead: number) => void) | undefined;

  constructor(task: Omit<EarlyTask, 'ended'>) {
    this.task = { ...task, ended: new Int32Array(new SharedArrayBuffer(4)) };
  }

  /** The thread starts only once a CPU is spare, which may be never. */
  start(): void {
    const spareCpu = new SpareCpuWatch();
    this.timer = setInterval(() => {
      if (spareCpu.look()) this.startThread();
    }, LOOK_PAUSE_MS);
  }

  /**
   * Call it once the recording is complete. Undefined if the thread never started, failed or gave up. The caller then
   * reads the recording itself, and reports any error in it.
   */
  finish(recorderWarnings: readonly Warning[]): Promise<EarlyResult | undefined> {
    const { ended, path } = this.task;
    clearInterval(this.timer);
    this.worker?.postMessage(recorderWarnings);
    Atomics.store(ended, 0, 1);
    Atomics.notify(ended, 0);
    return withProgress('reading', async (show) => {
      const { size } = statSync(path);
      this.onProgress = (bytesRead) => show?.(bytesRead, size);
      return this.result;
    });
  }

  close(): void {
    clearInterval(this.timer);
    Atomics.store(this.task.ended, 0, 1);
    void this.worker?.terminate();
  }

  startThread(): void {
    clearInterval(this.timer);
    this.result = new Promise<EarlyResult | undefined>((resolve, reject) => {
      this.worker = startOwnWorker(packageFile('dist/cli/commands/flame/early-worker.js'), { workerData: this.task });
      this.worker.on('error', reject).on('exit', resolve.bind(undefined, undefined));
      this.worker.on('message', (message: EarlyMessage) => {
        if (typeof message === 'number') this.onProgress?.(message);
        else resolve(message);
      });
    }).catch(() => undefined);
  }
}
