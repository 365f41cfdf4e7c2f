import type { Worker } from 'node:worker_threads';
import { invalidArgument } from '../../base/errors';
import { optionWarnings } from '../../base/option-types';
import { packageFile } from '../../base/package-files';
import type { Stall } from '../../profile/stalls';
import { whyNoLog } from '../../record/js/notes';
import { holdOwnLog } from '../../record/js/own-log';
import { monotonicMs } from '../../stalls/stack-reader';
import { SMALL_YOUNG_HEAP } from '../../system/heap-trimmer';
import { startOwnWorker } from '../../system/own-worker';
import { MINIMAL_EVENT, tryOpenEvent } from '../../system/permissions';
import { ownThreadId } from '../../system/threads';
import { Labeller, type LabelNeeds } from '../labels/labeller';
import { checkLabels } from '../labels/scope';
import { messageOf, type ServiceStatus, unavailable } from '../status';
import { Delivery } from './delivery';
import type { EncodedWindow, ServiceMessage, WorkerData, WorkerMessage, WorkerSettings } from './messages';
import { type ProfilerOptions, workerSettings } from './options';

export interface ProfilerStatus extends ServiceStatus {
  /** Windows that `onProfile` took. */
  delivered: number;
  /** Windows that could not be read, or for which `onProfile` was too slow or threw. */
  dropped: number;
  /** Why the last of those was dropped. */
  lastDrop?: string;
  /** The number of stalls so far in the thread that started the profiler, and their total length, if it watches for them. */
  stalls?: { count: number; totalMs: number };
  /** Warnings that apply to every window, such as a kernel that may not be sampled. */
  warnings: string[];
}

/**
 * Like an interval timer, it runs until it is stopped, even if you drop the handle. It does not keep the process alive.
 */
export interface Profiler extends AsyncDisposable {
  readonly status: ProfilerStatus;
  /** Resolves once samples are being taken, or cannot be. It never rejects. */
  readonly ready: Promise<ProfilerStatus>;
  /**
   * Calls `work`, and labels its samples and those of every callback and promise that it starts on this thread. An
   * inner call adds to the labels of an outer one, and wins over them. Work in the libuv pool or in a worker gets none.
   *
   * @example
   * await using profiler = startProfiler({ onProfile: ({ pprof }) => console.log(pprof.length) });
   * await profiler.withLabels({ tenant: 'acme' }, async () => JSON.stringify(process.versions));
   */
  withLabels<Result>(labels: Readonly<Record<string, string>>, work: () => Result): Result;
  /**
   * Frees everything, and hands over the last, shorter window. It waits up to five seconds for each call of
   * `onProfile`. It never rejects, and may be called again.
   */
  stop(): Promise<ProfilerStatus>;
}

/** How long `stop()` waits for a call of `onProfile`. That call may never end, or may itself be awaiting `stop()`. */
const PATIENCE_MS = 5000;

const MOST_WARNINGS = 100;
const NO_CONTEXT_MANAGER =
  'no samples have the ids of spans, because OpenTelemetry has no context manager: start its SDK';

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
  #labeller: Labeller | undefined;
  readonly #options: ProfilerOptions;
  readonly #stalls: ProfilerStatus['stalls'];
  #onReady: ((status: ProfilerStatus) => void) | undefined;
  #stopped: Promise<ProfilerStatus> | undefined;
  /** Windows that came after `stop()`: the last, and perhaps the one before. They are queued, not dropped. */
  readonly #closing: EncodedWindow[] = [];

  constructor(options: ProfilerOptions, settings: WorkerSettings, warnings: string[]) {
    const { onProfile = () => undefined, onStall, openTelemetry, signal } = options;
    this.#options = { onStall, openTelemetry, labels: settings.labels };
    this.#stalls = settings.stalls && { count: 0, totalMs: 0 };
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
    const optional = { ...(lastDrop && { lastDrop }), ...(this.#stalls && { stalls: { ...this.#stalls } }) };
    return { ...this.#status, delivered, dropped, ...optional, warnings: [...this.#warnings] };
  }

  withLabels<Result>(labels: Readonly<Record<string, string>>, work: () => Result): Result {
    checkLabels(labels);
    if (typeof work !== 'function') throw invalidArgument('withLabels takes labels and a function');
    return this.#labeller ? this.#labeller.withLabels(labels, work) : work();
  }

  stop(): Promise<ProfilerStatus> {
    return (this.#stopped ??= this.#finish());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  async #run(settings: WorkerSettings): Promise<void> {
    // Logging code leaves V8 a little slower for good, so it is skipped where perf events are forbidden. The worker still
    // starts, to find out why they are.
    const release = tryOpenEvent(MINIMAL_EVENT) === 0 ? holdOwnLog(true) : undefined;
    if (typeof release === 'number') this.#warnings.push(`no JavaScript names: ${whyNoLog(release)}`);
    const needs: LabelNeeds = { spans: this.#options.openTelemetry ?? false, board: settings.stalls?.fd !== undefined };
    const labeller = (this.#labeller = Labeller.hold(needs));
    try {
      const worker = startOwnWorker(packageFile('dist/service/profiler/worker.js'), {
        workerData: { ...settings, tid: ownThreadId(), board: labeller.board.memory } satisfies WorkerData,
        resourceLimits: SMALL_YOUNG_HEAP,
      });
      this.#worker = worker;
      worker.on('message', (message: WorkerMessage) => {
        this.#hear(message, labeller);
      });
      worker.on('error', (error) => (this.#status = unavailable(error)));
      await new Promise((resolve) => worker.on('exit', resolve));
    } finally {
      this.#worker = this.#labeller = undefined;
      labeller.release(needs);
      if (typeof release === 'function') release();
    }
  }

  #hear(message: WorkerMessage, labeller: Labeller): void {
    const lacksSpans = this.#options.openTelemetry && !labeller.followSpans();
    switch (message.kind) {
      case 'started':
        this.#status = { state: 'running' };
        if (!this.#stopped) this.#worker?.unref();
        this.#onReady?.(this.status);
        break;
      case 'question':
        this.#tell({ kind: 'answer', labels: labeller.labelsAt(message.timesMs) });
        break;
      case 'stall':
        void this.#reportStall(message.stall, labeller);
        break;
      case 'window':
        message.window.warnings.unshift(...this.#warnings, ...(lacksSpans ? [NO_CONTEXT_MANAGER] : []));
        if (this.#stopped) this.#closing.push(message.window);
        else this.#delivery.offer(message.window);
        break;
      case 'dropped':
        this.#delivery.drop(message.reason);
        break;
      case 'warning':
        this.#warn(message.message);
        break;
      case 'failed':
        this.#status = message.status;
    }
  }

  #tell(message: ServiceMessage): void {
    this.#worker?.postMessage(message);
  }

  #warn(message: string): void {
    if (this.#warnings.length < MOST_WARNINGS && !this.#warnings.includes(message)) this.#warnings.push(message);
  }

  async #reportStall(stall: Stall, labeller: Labeller): Promise<void> {
    if (this.#stalls) {
      this.#stalls.count++;
      this.#stalls.totalMs += stall.durationMs;
    }
    const { onStall } = this.#options;
    const labels = { ...this.#options.labels, ...labeller.labelsDuring(stall.startMs, stall.durationMs) };
    try {
      await onStall?.({ ...stall, startMs: Math.round(stall.startMs + Date.now() - monotonicMs()), labels });
    } catch (error) {
      this.#warn(`onStall failed: ${messageOf(error)}`);
    }
  }

  async #finish(): Promise<ProfilerStatus> {
    this.#worker?.ref();
    this.#tell({ kind: 'stop' });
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

/**
 * Profiles this process continuously, and hands over a pprof for each window of time. Where perf events are forbidden
 * it does not throw, and `status` says why.
 *
 * @example
 * const profiler = startProfiler({ intervalMs: 15_000, onProfile: ({ pprof }) => console.log(pprof.length) });
 * console.log(await profiler.ready);
 * await profiler.stop();
 */
export function startProfiler(options: ProfilerOptions): Profiler {
  const warnings = optionWarnings('startProfiler', options, { frequency: ['number'] });
  return new Handle(options, workerSettings(options), warnings);
}
