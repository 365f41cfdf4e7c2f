import { Worker } from 'node:worker_threads';
import { optionWarnings } from '../../base/option-types';
import { packageFile } from '../../base/package-files';
import { whyNoLog } from '../../record/js/notes';
import { holdOwnLog } from '../../record/js/own-log';
import { HUMBLEST_EVENT, probeEvent } from '../../system/permissions';
import { type ServiceStatus, unavailable } from '../status';
import { Delivery } from './delivery';
import type { EncodedWindow, WorkerMessage, WorkerSettings } from './messages';
import { type ProfilerOptions, workerSettings } from './options';

export interface ProfilerStatus extends ServiceStatus {
  /** Windows that `onProfile` took. */
  delivered: number;
  /** Windows that it was too slow for or threw at, or that could not be read; and why the last of them was. */
  dropped: number;
  lastDrop?: string;
  /** What holds for every window, such as a kernel that may not be sampled. */
  warnings: string[];
}

/** Like an interval timer it runs until it is stopped, held or not. It does not keep the process alive. */
export interface Profiler extends AsyncDisposable {
  readonly status: ProfilerStatus;
  /** Resolves once samples are being taken, or cannot be. It never rejects. */
  readonly ready: Promise<ProfilerStatus>;
  /** Frees everything, and hands over the last, shorter window. It never rejects, and may be called again. */
  stop(): Promise<ProfilerStatus>;
}

/** How long `stop()` waits for a call of `onProfile`, which may never end, or be the one that called it. */
const PATIENCE_MS = 5000;

/** Left alone, V8 lets the young generation grow by tens of megabytes as windows go by. */
const HEAP = { maxYoungGenerationSizeMb: 3 };

async function atMost(ms: number, pending: Promise<void> | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([pending, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
  clearTimeout(timer);
}

class Handle implements Profiler {
  readonly ready: Promise<ProfilerStatus>;
  readonly #delivery: Delivery;
  readonly #warnings: string[];
  readonly #ended: Promise<void>;
  #status: ServiceStatus = { state: 'starting' };
  #worker: Worker | undefined;
  #onReady: ((status: ProfilerStatus) => void) | undefined;
  #stopped: Promise<ProfilerStatus> | undefined;
  /** Windows that came after `stop()`: the last, and perhaps one that was under way. They wait for their turn. */
  readonly #closing: EncodedWindow[] = [];

  constructor({ onProfile, signal }: ProfilerOptions, settings: WorkerSettings, warnings: string[]) {
    this.#warnings = warnings;
    this.#delivery = new Delivery(onProfile);
    this.ready = new Promise((resolve) => (this.#onReady = resolve));
    const onAbort = (): void => void this.stop();
    signal?.addEventListener('abort', onAbort);
    this.#ended = (signal?.aborted ? Promise.resolve() : this.#run(settings))
      .catch((error: unknown) => void (this.#status = unavailable(error)))
      .then(() => {
        signal?.removeEventListener('abort', onAbort);
        if (this.#status.state !== 'unavailable') this.#status = { state: 'closed' };
        this.#onReady?.(this.status);
      });
  }

  get status(): ProfilerStatus {
    const { delivered, dropped, lastDrop } = this.#delivery;
    return { ...this.#status, delivered, dropped, ...(lastDrop && { lastDrop }), warnings: [...this.#warnings] };
  }

  stop(): Promise<ProfilerStatus> {
    return (this.#stopped ??= this.#finish());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  async #run(settings: WorkerSettings): Promise<void> {
    // Names leave V8 a little slower for good. Where they would be of no use, the worker only finds out why.
    const release = probeEvent(HUMBLEST_EVENT) === 0 ? holdOwnLog() : undefined;
    if (typeof release === 'number') this.#warnings.push(`no JavaScript names: ${whyNoLog(release)}`);
    try {
      // The service's preloads are not for this thread.
      const env = { ...process.env, NODE_OPTIONS: '' };
      const worker = new Worker(packageFile('dist/service/profiler/worker.js'), {
        workerData: settings,
        execArgv: [],
        env,
        resourceLimits: HEAP,
      });
      this.#worker = worker;
      worker.on('message', (message: WorkerMessage) => {
        this.#hear(message);
      });
      worker.on('error', (error) => (this.#status = unavailable(error)));
      await new Promise((resolve) => worker.on('exit', resolve));
    } finally {
      this.#worker = undefined;
      if (typeof release === 'function') release();
    }
  }

  #hear(message: WorkerMessage): void {
    switch (message.kind) {
      case 'started':
        this.#status = { state: 'running' };
        if (!this.#stopped) this.#worker?.unref();
        this.#onReady?.(this.status);
        break;
      case 'window':
        message.window.warnings.unshift(...this.#warnings);
        if (this.#stopped) this.#closing.push(message.window);
        else this.#delivery.offer(message.window);
        break;
      case 'dropped':
        this.#delivery.drop(message.reason);
        break;
      case 'warning':
        this.#warnings.push(message.message);
        break;
      case 'failed':
        this.#status = message.status;
    }
  }

  async #finish(): Promise<ProfilerStatus> {
    this.#worker?.ref();
    this.#worker?.postMessage('stop');
    await this.#ended;
    const delivery = this.#delivery;
    await atMost(PATIENCE_MS, delivery.pending);
    for (const window of this.#closing.splice(0)) {
      const isStuck = delivery.pending !== undefined;
      delivery.offer(window);
      if (!isStuck) await atMost(PATIENCE_MS, delivery.pending);
    }
    return this.status;
  }
}

/** Profiles this process, window after window. Where that is forbidden, `status` says why. */
export function startProfiler(options: ProfilerOptions): Profiler {
  const warnings = optionWarnings('startProfiler', options, { frequency: ['number'] });
  return new Handle(options, workerSettings(options), warnings);
}
