import { watchUntilGone } from '../../system/threads';
import { Workload, type WorkloadExit } from '../../system/workload';
import type { CgroupTimes } from '../counters/cgroup-times';
import type { CountedEvent } from '../counters/counted-event';
import type { CounterSet, OpenGroup } from '../counters/counter-set';
import type { IntervalClock } from './interval-clock';
import { Snapshot } from '../counters/snapshot';
import type { StatWriter } from './file/writer';
import type { StatPlan } from './plan';
import type { CountSpan } from './count-span';
import { nowNs, Stopwatch } from './timing';
import { openOnTarget, startsLate, threadNames } from './target-counter-set';

// A plain run does not need these. `require` is synchronous, so counting still starts before `stat` returns.
/* eslint-disable @typescript-eslint/no-require-imports -- see above */
const load = {
  cgroupTimes: () => require('../counters/cgroup-times') as typeof import('../counters/cgroup-times'),
  intervals: () => require('./interval-clock') as typeof import('./interval-clock'),
  writer: () => require('./file/writer') as typeof import('./file/writer'),
};
/* eslint-enable */

export type Ending = 'exit' | 'timeout' | 'abort';

export interface Run {
  span: CountSpan;
  endedBy: Ending;
  exit?: WorkloadExit;
  warning?: string;
}

/** Switches the events of a run in progress. */
export interface EventSwitch {
  /** Switches all events, or the groups that contain `name`. False if there is no such event or the run is over. */
  turn(on: boolean, name?: string): boolean;
}

export interface RunHooks {
  onWorkload?(workload: Workload): void;
  /** Called just before the command starts. `warning` is the one that the result will have. */
  onOpen?(warning: string | undefined): void;
  /** Once the command runs and any delay is over. */
  onStart?(eventSwitch: EventSwitch): void;
  onEnd?(): void;
  /** `timeNs` counts from the start. The span's snapshots are reused afterwards. */
  onInterval?(span: CountSpan, timeNs: number): void;
  /** Return true to extend the current interval to the next tick. */
  isBehind?(): boolean;
}

/** Opens the counters, lets the command run if there is one, and counts until something ends it. */
export async function runOnce(plan: StatPlan, hooks: RunHooks): Promise<Run> {
  const statFiles = plan.output === undefined ? undefined : load.writer();
  const workload = plan.workload && (await Workload.hold(plan.workload));
  let set: CounterSet | undefined;
  let writer: StatWriter | undefined;
  let exit: WorkloadExit | undefined;
  try {
    const attachment = openOnTarget(plan, workload?.pid);
    set = attachment.set;
    const names = plan.breakdown === 'thread' || statFiles ? threadNames(set) : undefined;
    writer = statFiles && new statFiles.StatWriter(plan, set.events, names);
    if (workload) hooks.onWorkload?.(workload);
    hooks.onOpen?.(attachment.warning);
    const run = new ActiveRun(plan, hooks, { set, workload, writer, threadNames: names });
    const endedBy = await run.countUntilEnd();
    exit = await (endedBy === 'exit' ? workload?.exited : workload?.terminate());
    const span = run.finish(endedBy, exit);
    writer?.finish(span);
    return { span, endedBy, exit, warning: attachment.warning };
  } finally {
    if (!exit) await workload?.terminate();
    writer?.close();
    await set?.closeAsync();
  }
}

interface Parts extends Pick<CountSpan, 'threadNames'> {
  set: CounterSet;
  workload?: Workload;
  writer?: StatWriter;
}

class ActiveRun implements EventSwitch {
  private readonly set: CounterSet;
  private readonly lastInterval: Snapshot;
  private readonly cgroupTimes?: CgroupTimes;
  private readonly stopwatch = new Stopwatch();
  private readonly switchedOn = new Set<CountedEvent>();
  private intervalEvents?: readonly CountedEvent[];
  private intervals = 0;
  private clock?: IntervalClock;
  private startNs?: number;
  /** Set once counting is over. */
  private endNs?: number;
  /** The stopwatch's reading at the end of the last interval. */
  private lastIntervalNs = 0;
  /** Functions that remove the run's timers and listeners. */
  private readonly cleanUps: (() => void)[] = [];
  private end: (ending: Ending) => void = () => undefined;
  private fail: (error: unknown) => void = () => undefined;

  constructor(
    private readonly plan: StatPlan,
    private readonly hooks: RunHooks,
    private readonly parts: Parts,
  ) {
    this.set = parts.set;
    this.cgroupTimes = plan.cgroups && new (load.cgroupTimes().CgroupTimes)(this.set);
    this.lastInterval = new Snapshot(this.set.now.words.length);
  }

  async countUntilEnd(): Promise<Ending> {
    const { plan, set } = this;
    // The command's own events switch themselves on at exec.
    const needsSwitch = ({ place }: OpenGroup): boolean => plan.target.kind !== 'command' || place.pid === -1;
    if (!startsLate(plan)) this.startNs = this.setSwitches(true, set.events, needsSwitch);
    try {
      await this.parts.workload?.start();
      return await new Promise<Ending>((end, fail) => {
        [this.end, this.fail] = [end, fail];
        this.watchForEnd();
        if (plan.delayMs === undefined) this.begin();
        else this.after(plan.delayMs, this.begin.bind(this));
      });
    } finally {
      for (const cleanUp of this.cleanUps) cleanUp();
      this.stopCounting();
      this.hooks.onEnd?.();
    }
  }

  turn(on: boolean, name?: string): boolean {
    const named = this.set.events.filter(({ spec }) => name === undefined || name === spec.name || name === spec.key);
    if (this.endNs !== undefined || (name !== undefined && named.length === 0)) return false;
    this.stopClock();
    const atNs = this.setSwitches(on, named, ({ events }) => events.some((event) => named.includes(event)));
    // As in perf, enabling or disabling the events ends the current interval.
    this.endInterval(atNs);
    this.startClock();
    return true;
  }

  /** The whole run, after one last interval if there are intervals. */
  finish(endedBy: Ending, exit: WorkloadExit | undefined): CountSpan {
    const { plan, set, endNs = nowNs() } = this;
    this.endInterval(endNs);
    // Prefer the times measured natively for the command. The event loop may have heard of its exit late.
    const measured = plan.target.kind === 'command' ? exit : undefined;
    const isWholeCommand = endedBy === 'exit' && !(plan.delayMs ?? plan.controlled);
    // With intervals, the total must be exactly their sum.
    let elapsedNs = this.lastIntervalNs;
    if (plan.intervalMs === undefined) {
      elapsedNs = measured && isWholeCommand ? measured.elapsedNs : this.stopwatch.readAt(endNs);
      set.reader.read();
      this.completeReading(elapsedNs);
    }
    const base = new Snapshot(set.now.words.length);
    return { events: this.withCpuTimes(measured), base, now: set.now, elapsedNs, threadNames: this.parts.threadNames };
  }

  /** Switches events and returns the time. The stopwatch starts before enabling, and stops after disabling. */
  private setSwitches(on: boolean, events: readonly CountedEvent[], where?: (group: OpenGroup) => boolean): number {
    for (const event of events) this.switchedOn[on ? 'add' : 'delete'](event);
    if (!on) this.set.disable(where);
    const atNs = nowNs();
    this.stopwatch.setRunning(
      on || [...this.switchedOn].some(({ spec, cells }) => !spec.tool && cells.length > 0),
      atNs,
    );
    if (on && this.cgroupTimes) this.cgroupTimes.around(this.set.enable.bind(this.set, where));
    else if (on) this.set.enable(where);
    return atNs;
  }

  private stopCounting(): void {
    this.stopClock();
    this.endNs ??= this.setSwitches(false, this.set.events);
  }

  private begin(): void {
    const { delayMs, timeoutMs } = this.plan;
    this.startNs ??= delayMs === undefined ? nowNs() : this.setSwitches(true, this.set.events);
    if (timeoutMs !== undefined) this.after(timeoutMs, this.ender('timeout'));
    this.startClock();
    this.hooks.onStart?.(this);
  }

  private startClock(): void {
    const { intervalMs } = this.plan;
    if (intervalMs === undefined || !this.wantsIntervals()) return;
    this.clock = new (load.intervals().IntervalClock)(this.set, intervalMs, this.startNs ?? nowNs(), {
      onReading: this.reportInterval.bind(this),
      wantsMore: () => this.wantsIntervals(),
      isBehind: () => this.hooks.isBehind?.() === true,
      onError: this.fail,
    });
  }

  private stopClock(): void {
    const { clock } = this;
    this.clock = undefined;
    clock?.stop();
  }

  private wantsIntervals(): boolean {
    return this.plan.intervalMs !== undefined && this.intervals !== this.plan.intervalCount;
  }

  private ender(ending: Ending): () => void {
    return () => {
      this.end(ending);
    };
  }

  private after(delayMs: number, act: () => void): void {
    const timer = setTimeout(() => {
      try {
        act();
      } catch (error) {
        this.fail(error);
      }
    }, delayMs);
    this.cleanUps.push(() => {
      clearTimeout(timer);
    });
  }

  private watchForEnd(): void {
    const { target, signal } = this.plan;
    if (this.parts.workload) void this.parts.workload.exited.then(this.ender('exit'));
    else if (target.kind === 'processes') this.cleanUps.push(watchUntilGone(target.ids, [], this.ender('exit')));
    else if (target.kind === 'threads') this.cleanUps.push(watchUntilGone([], target.ids, this.ender('exit')));

    // Without a command, this timer keeps the process alive until the abort signal comes.
    const timer = this.parts.workload ? undefined : setInterval(() => 0, 2 ** 30);
    const abort = this.ender('abort');
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    this.cleanUps.push(() => {
      if (timer) clearInterval(timer);
      signal?.removeEventListener('abort', abort);
    });
  }

  private completeReading(elapsedNs: number): void {
    const { toolWords, now } = this.set;
    this.cgroupTimes?.correct(elapsedNs);
    // Enabled, running and duration_time.
    for (const word of toolWords.slice(0, 3)) now.words[word] = BigInt(elapsedNs);
  }

  /** Ends the current interval now, without waiting for its tick. */
  private endInterval(atNs: number): void {
    if (!this.wantsIntervals()) return;
    this.set.reader.read();
    this.reportInterval(atNs);
  }

  private reportInterval(atNs: number): void {
    const { now } = this.set;
    const { writer, threadNames } = this.parts;
    const soFarNs = this.stopwatch.readAt(atNs);
    const timeNs = atNs - (this.startNs ?? atNs);
    this.completeReading(soFarNs);
    this.intervals++;
    this.intervalEvents ??= this.withCpuTimes(undefined);
    const span = {
      events: this.intervalEvents,
      base: this.lastInterval,
      now,
      elapsedNs: soFarNs - this.lastIntervalNs,
      threadNames,
    };
    writer?.interval(span, timeNs);
    this.hooks.onInterval?.(span, timeNs);
    this.lastInterval.copyFrom(now);
    this.lastIntervalNs = soFarNs;
    if (this.wantsIntervals()) return;
    this.stopCounting();
    // As in perf, a command is left to finish.
    if (!this.parts.workload) this.end('timeout');
  }

  /** Fills in user_time and system_time, which the kernel reports only for a command that has ended. */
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
