import { invalidArgument, PerfError, throwIfAborted } from '../base/errors';
import type { Warning, WarningKind } from '../base/warning';
import type { WritableFeatures } from '../perfdata/write/features';
import { Control } from '../system/control';
import type { Workload } from '../system/workload';
import { DrainLink } from './drain-link';
import type { Tracer } from './extension';
import type { RecordedFile, RecordOptions, RecordResult } from './options';
import { type Plan, planRecording, type RecordSettings } from './plan';
import { type OpenListener, Recorder } from './recorder';
import { SampledTasks } from './target';

/** Polling is most of what a recording costs, but the reader of a pipe gets no samples between two polls. */
const POLL_MS = { file: 700, pipe: 250 };
const MOST_WARNINGS = 100;

/** Shows the events for the control command `evlist`. `flag` is its letter, if it has one. */
export type EventLister = (features: WritableFeatures, flag: string | undefined) => void;

/** What the rest of the package may ask of a session, beyond the public options. */
export interface SessionHooks {
  listEvents?: EventLister;
  onOpen?: OpenListener;
  /**
   * Whether `cycles` may fall back to cpu-clock. Only the command line wants that: a program gets its event or an
   * error.
   */
  fallsBackToClock?: boolean;
  /** Used in place of the option `onWarning`. */
  onWarning?: (warning: Warning) => void;
  tracer?: Tracer;
  /** The warnings that arose before the session began. */
  warnings?: readonly string[];
}

/** Runs a recording. Timers, the kernel, the control channel and the caller ask for steps, which run one at a time. */
export class Session {
  private readonly warnings: string[] = [];
  private readonly onWarning: (warning: Warning) => void;
  private readonly listEvents: EventLister | undefined;
  private readonly plan: Plan;
  private readonly drain: DrainLink;
  private readonly recorder: Recorder;
  private readonly timers: NodeJS.Timeout[] = [];
  private readonly result: Promise<RecordResult>;
  private control: Control | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private endedBy: RecordResult['endedBy'] | undefined;
  /** What ended the recording, if it was a failure between two files. */
  private failure: unknown;
  private onEnd: (() => void) | undefined;
  private readonly onAbort = (): void => {
    this.end('stop');
  };

  static async start(options: RecordOptions, settings: RecordSettings, hooks: SessionHooks = {}): Promise<Session> {
    throwIfAborted(options.signal, 'the recording');
    const session = new Session(options, settings, hooks);
    for (const message of hooks.warnings ?? []) session.warn(message);
    await session.begin(hooks.onOpen);
    return session;
  }

  private constructor(
    options: RecordOptions,
    settings: RecordSettings,
    { listEvents, onWarning, fallsBackToClock, tracer }: SessionHooks,
  ) {
    this.listEvents = listEvents;
    this.onWarning = onWarning ?? (({ message }) => options.onWarning?.(message));
    const warn = this.warn.bind(this);
    this.plan = { ...planRecording(options, settings, warn), fallsBackToClock, tracer };
    const target = new SampledTasks(options);
    this.drain = new DrainLink({
      ended: () => {
        if (target.kind !== 'command') this.end('exit');
      },
      unpinned: () => {
        warn('some threads of --threads are not allowed on their CPUs, and run on others');
      },
      limit: () => {
        if (options.maxSize === undefined) this.leaveFullFile();
        else this.end('max-size');
      },
      failed: () => {
        if (!options.overwrite) this.end('stop');
      },
    });
    this.recorder = new Recorder(this.plan, target, this.drain, warn);
    this.result = new Promise<void>((resolve) => (this.onEnd = resolve)).then(() => this.enqueue(() => this.finish()));
    // The recording may fail before anybody awaits it, which must not be an unhandled rejection.
    this.result.catch(() => undefined);
  }

  get workload(): Workload | undefined {
    return this.recorder.workload;
  }

  get isRunning(): boolean {
    return this.endedBy === undefined;
  }

  /** As `wait`, without keeping the process alive. */
  get ended(): Promise<RecordResult> {
    return this.result;
  }

  wait(): Promise<RecordResult> {
    return this.drain.during(this.result);
  }

  end(reason: RecordResult['endedBy']): void {
    this.endedBy ??= reason;
    this.onEnd?.();
  }

  setSampling(on: boolean, event?: string): Promise<void> {
    return this.whileRunning(() => this.recorder.setSampling(on, event));
  }

  async dump(path?: string): Promise<RecordedFile> {
    const { overwrite, switchOutput } = this.plan.options;
    if (!overwrite && !switchOutput) throw invalidArgument('only a recording with overwrite or switchOutput can dump');
    if (!overwrite && path !== undefined) throw invalidArgument('only a recording with overwrite can dump to a path');
    return this.whileRunning(() => this.takeDump(path));
  }

  moveTo(fd: number): Promise<RecordedFile> {
    return this.whileRunning(() => this.recorder.moveTo(fd));
  }

  /** Lets the reader of a pipe have every sample so far, and says how many that pipe has had. */
  releaseSamples(): Promise<number> {
    return this.whileRunning(() => this.recorder.releaseSamples());
  }

  /** Starts a dump that nobody awaits, so a failure becomes a warning. */
  dumpUnasked(): void {
    if (this.isRunning) this.unawaited(this.dump());
  }

  private async begin(onOpen: OpenListener | undefined): Promise<void> {
    const { control, signal, switchOutput } = this.plan.options;
    try {
      if (control !== undefined) this.control = Control.open(control);
      await this.enqueue(() => this.recorder.start(onOpen));
    } catch (error) {
      this.failure = error;
      this.end('stop');
      await this.wait();
    }
    void this.workload?.exited.then(() => {
      this.end('exit');
    });
    if (signal?.aborted) this.end('stop');
    if (!this.isRunning) return;
    signal?.addEventListener('abort', this.onAbort);

    this.repeat(this.recorder.writesToFile ? POLL_MS.file : POLL_MS.pipe, () =>
      this.whileRunning(() => this.recorder.poll()),
    );
    if (typeof switchOutput === 'object' && switchOutput.ms) this.repeat(switchOutput.ms, () => this.dump());
    for (const [from, to] of this.plan.spans ?? []) {
      this.after(from, () => this.setSampling(true));
      if (to !== Infinity) this.after(to, () => this.setSampling(false));
    }
    await this.control?.listen(this.obey.bind(this), this.warn.bind(this));
  }

  private async takeDump(path?: string): Promise<RecordedFile> {
    try {
      return await this.recorder.dump(path);
    } catch (error) {
      // A flight recorder can go on after a failed dump, as it has no file open.
      if (!this.plan.options.overwrite) {
        this.failure ??= error;
        this.end('stop');
      }
      throw error;
    }
  }

  /** Starts a new file, unless a step that was queued earlier has done so by then. */
  private leaveFullFile(): void {
    const full = this.recorder.filesEnded;
    this.unawaited(this.whileRunning(() => (this.recorder.filesEnded === full ? this.takeDump() : undefined)));
  }

  private async obey(command: string): Promise<boolean> {
    const [, verb, event] = /^(enable|disable)(?: +(.+))?$/.exec(command) ?? [];
    const listing = /^evlist(?: +-([vgF]))?$/.exec(command);
    if (verb) await this.setSampling(verb === 'enable', event);
    else if (listing && this.listEvents) this.listEvents(this.recorder.features, listing[1]);
    else if (command === 'snapshot') await this.dump();
    else if (command === 'stop') this.end('stop');
    else return command === 'ping';
    return true;
  }

  private async finish(): Promise<RecordResult> {
    const { recorder, failure, endedBy = 'stop', warnings } = this;
    this.timers.forEach(clearTimeout);
    this.plan.options.signal?.removeEventListener('abort', this.onAbort);
    this.control?.close();
    try {
      if (failure !== undefined) throw failure as Error;
      return { ...(await recorder.finish(endedBy)), endedBy, warnings };
    } finally {
      await recorder.close();
    }
  }

  private warn(message: string, kind?: WarningKind): void {
    if (this.warnings.includes(message) || this.warnings.length >= MOST_WARNINGS) return;
    this.warnings.push(message);
    try {
      this.onWarning({ message, kind });
    } catch (error) {
      // A callback that throws must not end the recording.
      this.warnings.push(`onWarning failed: ${String(error)}`);
    }
  }

  private enqueue<Result>(step: () => Result | Promise<Result>): Promise<Result> {
    const done = this.queue.then(step);
    this.queue = done.catch(() => undefined);
    return done;
  }

  /** A step that was queued before the recording ended still runs before the file is finished. */
  private async whileRunning<Result>(step: () => Result | Promise<Result>): Promise<Result> {
    if (!this.isRunning) throw new PerfError('ERR_CLOSED', 'the recording has ended');
    return this.enqueue(step);
  }

  private unawaited(step: Promise<unknown>): void {
    step.catch((error: unknown) => {
      if (this.isRunning) this.warn((error as Error).message);
    });
  }

  private after(ms: number, step: () => Promise<unknown>): NodeJS.Timeout {
    const timer = setTimeout(() => {
      this.unawaited(step());
    }, ms);
    this.timers.push(timer.unref());
    return timer;
  }

  /** The next wait starts when the step is done, so steps never pile up. */
  private repeat(ms: number, step: () => Promise<unknown>): void {
    const timer = this.after(ms, () => step().finally(() => this.isRunning && timer.refresh()));
  }
}
