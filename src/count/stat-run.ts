import { watchUntilGone } from '../system/threads';
import { Workload, type WorkloadExit } from '../system/workload';
import type { CountedEvent } from './counted-event';
import type { CounterSet } from './counter-set';
import { Snapshot } from './snapshot';
import type { StatPlan } from './stat-plan';
import { openOnTarget } from './target-counter-set';

/** The counters over a stretch of time. */
export interface Span {
  events: readonly CountedEvent[];
  base: Snapshot;
  now: Snapshot;
  elapsedNs: number;
}

export type Ending = 'exit' | 'timeout' | 'abort';

export interface Run {
  span: Span;
  endedBy: Ending;
  exit?: WorkloadExit;
  warning?: string;
}

export interface RunHooks {
  onWorkload?(workload: Workload): void;
  /** `timeNs` counts from the start. The span's snapshots are reused afterwards. */
  onInterval?(span: Span, timeNs: number): void;
  /** True lets the current interval run on to the next tick. */
  isBehind?(): boolean;
}

// Counting from here keeps nanoseconds within what a number holds exactly.
const [ORIGIN_SECONDS] = process.hrtime();
const nowNs = (): number => {
  const [seconds, nanoseconds] = process.hrtime();
  return (seconds - ORIGIN_SECONDS) * 1e9 + nanoseconds;
};

/** Opens the counters, lets the command run if there is one, and counts until something ends it. */
export async function runOnce(plan: StatPlan, hooks: RunHooks): Promise<Run> {
  const workload = plan.workload && (await Workload.hold(plan.workload));
  let set: CounterSet | undefined;
  let exit: WorkloadExit | undefined;
  try {
    const attachment = openOnTarget(plan, workload?.pid);
    set = attachment.set;
    if (workload) hooks.onWorkload?.(workload);
    const run = new ActiveRun(plan, hooks, set, workload);
    const endedBy = await run.countUntilEnd();
    exit = await (endedBy === 'exit' ? workload?.exited : workload?.terminate());
    return { span: run.finish(endedBy, exit), endedBy, exit, warning: attachment.warning };
  } finally {
    if (!exit) await workload?.terminate();
    await set?.closeGently();
  }
}

class ActiveRun {
  private readonly lastInterval: Snapshot;
  private intervalEvents?: readonly CountedEvent[];
  private startNs = 0;
  private lastIntervalNs = 0;
  private elapsedNs = 0;
  /** Undoes each timer and listener. */
  private readonly cleanUps: (() => void)[] = [];

  constructor(
    private readonly plan: StatPlan,
    private readonly hooks: RunHooks,
    private readonly set: CounterSet,
    private readonly workload: Workload | undefined,
  ) {
    this.lastInterval = new Snapshot(set.now.words.length);
  }

  async countUntilEnd(): Promise<Ending> {
    const { plan, set, workload } = this;
    this.startNs = nowNs();
    set.enable((place) => plan.target.kind !== 'command' || place.pid === -1);
    try {
      await workload?.start();
      return await new Promise<Ending>((end, fail) => {
        this.watchForEnd(end);
        if (plan.intervalMs !== undefined) this.tickEvery(plan.intervalMs, fail);
      });
    } finally {
      set.disable();
      this.elapsedNs = nowNs() - this.startNs;
      for (const cleanUp of this.cleanUps) cleanUp();
    }
  }

  /** The whole run, after one last interval if there are intervals. */
  finish(endedBy: Ending, exit: WorkloadExit | undefined): Span {
    const { plan, set } = this;
    // The command's own times are exact, however late the event loop heard of its end.
    const measured = plan.target.kind === 'command' ? exit : undefined;
    const elapsedNs =
      measured && endedBy === 'exit' && plan.intervalMs === undefined ? measured.elapsedNs : this.elapsedNs;
    this.read(elapsedNs);
    if (plan.intervalMs !== undefined) this.reportInterval(elapsedNs);
    return { events: this.withCpuTimes(measured), base: new Snapshot(set.now.words.length), now: set.now, elapsedNs };
  }

  private watchForEnd(end: (ending: Ending) => void): void {
    const { target, timeoutMs, signal } = this.plan;
    const ender = (ending: Ending) => () => {
      end(ending);
    };
    if (this.workload) void this.workload.exited.then(ender('exit'));
    else if (target.kind === 'processes') this.cleanUps.push(watchUntilGone(target.ids, [], ender('exit')));
    else if (target.kind === 'threads') this.cleanUps.push(watchUntilGone([], target.ids, ender('exit')));

    // With nothing else to wait for, a timer is what keeps the process alive until the signal.
    const timer = timeoutMs === undefined ? setInterval(() => 0, 2 ** 30) : setTimeout(ender('timeout'), timeoutMs);
    const abort = ender('abort');
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    this.cleanUps.push(() => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    });
  }

  /** Aims at multiples of the interval, so that lateness never adds up. */
  private tickEvery(intervalMs: number, fail: (error: unknown) => void): void {
    let timer: NodeJS.Timeout;
    let ticks = 0;
    const schedule = (): void => {
      const sinceStartMs = (nowNs() - this.startNs) / 1e6;
      ticks = Math.max(ticks + 1, Math.ceil(sinceStartMs / intervalMs));
      timer = setTimeout(tick, Math.ceil(ticks * intervalMs - sinceStartMs));
    };
    const tick = (): void => {
      try {
        const timeNs = nowNs() - this.startNs;
        if (!this.hooks.isBehind?.()) {
          this.read(timeNs);
          this.reportInterval(timeNs);
        }
        schedule();
      } catch (error) {
        fail(error);
      }
    };
    schedule();
    this.cleanUps.push(() => {
      clearTimeout(timer);
    });
  }

  private read(timeNs: number): void {
    const { reader, toolWords, now } = this.set;
    reader.read();
    // Enabled, running and duration_time.
    for (const word of toolWords.slice(0, 3)) now.words[word] = BigInt(timeNs);
  }

  private reportInterval(timeNs: number): void {
    const { now } = this.set;
    this.intervalEvents ??= this.withCpuTimes(undefined);
    const span = { events: this.intervalEvents, base: this.lastInterval, now, elapsedNs: timeNs - this.lastIntervalNs };
    this.hooks.onInterval?.(span, timeNs);
    this.lastInterval.copyFrom(now);
    this.lastIntervalNs = timeNs;
  }

  /** Fills in user_time and system_time, which the kernel tells only of a command that has ended. */
  private withCpuTimes(exit: WorkloadExit | undefined): CountedEvent[] {
    return this.set.events.map((event) => {
      const { tool } = event.spec;
      if (tool !== 'user_time' && tool !== 'system_time') return event;
      if (!exit) {
        const reason = 'it is known only for a command that has ended. Use task-clock.';
        return { ...event, cells: [], problem: { status: 'not-counted', reason } };
      }
      const timeNs = BigInt(tool === 'user_time' ? exit.userNs : exit.systemNs);
      for (const { valueAt } of event.cells) this.set.now.words[valueAt] = timeNs;
      return event;
    });
  }
}
