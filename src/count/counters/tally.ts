import type { PlainValue } from '../../native/counters';
import { explain, paranoid } from '../../system/diagnosis';
import type { Count } from './count';
import { type CountedEvent, happensInKernelOnly, isClock } from './counted-event';
import { type Cell, ENABLED, HALF, RUNNING, type Snapshot, UNREADABLE } from './snapshot';

/** One cell of a sum. The fields are indexes into `Snapshot.halves`, each of a word's low half. */
interface Source {
  value: number;
  enabled: number;
  running: number;
  /** The running times of this thread's event on the other kinds of core: time there is not multiplexing. */
  runningElsewhere: readonly number[];
  /** Another source already contributes this thread's enabled time, so it must not be added again. */
  sharesEnabledTime: boolean;
}

export interface TallyOptions {
  /** All the parts of the result, if this tally sums only some of them. */
  family?: readonly CountedEvent[];
  includes?: (cell: Cell) => boolean;
  /** False leaves multiplexed counts as they are. */
  scale?: boolean;
  /** Report 0, and not "not counted", if the event was never enabled. */
  idleIsZero?: boolean;
}

const scratch = new Float64Array(1);

function difference(now: Uint32Array, base: Uint32Array, low: number): number {
  return ((now[low + 1] ?? 0) - (base[low + 1] ?? 0)) * HALF + ((now[low] ?? 0) - (base[low] ?? 0));
}

/** Adds up cells between two snapshots, each scaled by its own times. */
export class Tally {
  readonly event: CountedEvent;
  /** The event happens only in the kernel, which we may not measure, so its count would be a misleading 0. */
  readonly needsKernelAccess: boolean;
  private readonly sources: Source[] = [];
  private readonly unitScale: number;
  private readonly isLevel: boolean;
  private readonly scales: boolean;
  private readonly whenIdle: number;
  private readonly caveat?: string;
  /** Set if the event counts on only one kind of core, though its target may run on others too. */
  private readonly onlyCore?: string;

  constructor(parts: readonly [CountedEvent, ...CountedEvent[]], options: TallyOptions = {}) {
    const { family = parts, includes = () => true, scale = true } = options;
    this.event = parts.find(({ problem }) => !problem) ?? parts[0];
    this.needsKernelAccess = this.event.fellBackToUser && happensInKernelOnly(this.event.spec);
    this.unitScale = this.event.spec.scale;
    this.isLevel = this.event.spec.snapshot === true;
    this.scales = scale && !this.isLevel;
    this.whenIdle = options.idleIsZero && !this.event.problem ? 0 : NaN;

    const threadsSeen = new Set<number>();
    for (const part of parts) {
      const others = family.filter((other) => other !== part && other.cells.length > 0);
      for (const cell of part.cells.filter(includes)) {
        const roams = part.spec.hybrid === true && cell.cpu < 0;
        const elsewhere = roams ? others.flatMap(({ cells }) => cells.filter(({ pid }) => pid === cell.pid)) : [];
        if (roams && others.length === 0) {
          // Time on the other cores looks like multiplexing. Scale only for a metric, whose ratios then stay true.
          this.scales &&= part.spec.feedsMetric === true;
          this.onlyCore = part.spec.pmu;
          const treatment = this.scales ? 'is scaled as if the target never left them' : 'is not scaled';
          this.caveat = `it counts on ${String(part.spec.pmu)} cores only, and ${treatment}`;
        }
        this.sources.push({
          value: 2 * cell.valueAt,
          enabled: 2 * (cell.timesAt + ENABLED),
          running: 2 * (cell.timesAt + RUNNING),
          runningElsewhere: elsewhere.map(({ timesAt }) => 2 * (timesAt + RUNNING)),
          sharesEnabledTime: roams && threadsSeen.has(cell.pid),
        });
        if (roams) threadsSeen.add(cell.pid);
      }
    }
    if (this.event.spec.uprobe?.returns) this.caveat = 'the kernel misses returns that are over 64 probed calls deep';
    const missing = parts.find(({ problem }) => problem);
    if (missing && !this.event.problem) {
      this.caveat = `${String(missing.spec.pmu)} is left out: ${String(missing.problem?.reason)}`;
    }
  }

  /** Defined if the value is simply one counter's increase, so that the addon can compute it unless multiplexed. */
  get plainValue(): PlainValue | undefined {
    const [only, another] = this.sources;
    if (!only || another || this.isLevel || this.needsKernelAccess) return undefined;
    return { valueAt: only.value / 2, timesAt: only.enabled / 2 - ENABLED, scale: this.unitScale };
  }

  /** Stores the value, or NaN if there is none. Returning it could make V8 allocate a heap number. */
  valueInto(out: Float64Array, index: number, now: Uint32Array, base: Uint32Array): void {
    let sum = 0;
    let enabledInAll = 0;
    let enabledWhereCounted = 0;
    for (const source of this.sources) {
      if (now[source.enabled + 1] === UNREADABLE || base[source.enabled + 1] === UNREADABLE) {
        out[index] = NaN;
        return;
      }
      let raw = difference(now, base, source.value);
      if (this.isLevel) raw = (now[source.value + 1] ?? 0) * HALF + (now[source.value] ?? 0);
      const enabled = difference(now, base, source.enabled);
      let running = difference(now, base, source.running);
      for (const other of source.runningElsewhere) running += difference(now, base, other);
      enabledInAll += enabled;
      if (running > 0 || running === enabled) enabledWhereCounted += enabled;
      sum += this.scales && running > 0 && running < enabled ? (raw * enabled) / running : raw;
    }
    if (enabledWhereCounted === enabledInAll) {
      if (enabledInAll === 0 && sum === 0) sum = this.whenIdle;
    } else if (enabledWhereCounted === 0) {
      sum = NaN;
    } else if (this.scales) {
      // Extrapolate to the threads or CPUs on which the event was never scheduled.
      sum *= enabledInAll / enabledWhereCounted;
    }
    out[index] = sum * this.unitScale;
  }

  count(now: Snapshot, base: Snapshot): Count {
    const { spec, attr, problem } = this.event;
    let [raw, enabledNs, runningNs, isUnreadable] = [0n, 0, 0, false];
    for (const source of this.sources) {
      if (now.halves[source.enabled + 1] === UNREADABLE || base.halves[source.enabled + 1] === UNREADABLE) {
        isUnreadable = true;
        continue;
      }
      const word = source.value / 2;
      raw += (now.words[word] ?? 0n) - (this.isLevel ? 0n : (base.words[word] ?? 0n));
      if (!source.sharesEnabledTime) enabledNs += difference(now.halves, base.halves, source.enabled);
      runningNs += difference(now.halves, base.halves, source.running);
    }
    this.valueInto(scratch, 0, now.halves, base.halves);
    const value = scratch[0] ?? NaN;
    const count: Count = {
      status: Number.isNaN(value) ? (problem?.status ?? 'not-counted') : 'counted',
      // Round a scaled count, because events come in whole numbers.
      value: Number.isNaN(value) ? null : this.unitScale === 1 ? Math.round(value) : value,
      unit: spec.unit,
      raw,
      enabledNs,
      runningNs: Math.min(runningNs, enabledNs),
      userOnly: attr.excludeKernel === true && !attr.excludeUser && !isClock(attr) && !spec.tool,
    };
    const reason =
      problem?.reason ?? (count.value === null ? whyNone(isUnreadable, enabledNs, this.onlyCore) : this.caveat);
    if (reason !== undefined) count.reason = reason;
    return count;
  }
}

function whyNone(isUnreadable: boolean, enabledNs: number, onlyCore: string | undefined): string {
  if (isUnreadable) return 'it is pinned, and the PMU had no counter for it. Pin fewer events.';
  if (enabledNs === 0) return 'the target did not run while the event was switched on.';
  if (onlyCore) return `the target never ran on ${onlyCore} cores, or their PMU had no room. Bind it with taskset.`;
  return 'the PMU never had room for it. Ask for fewer events or smaller groups, or turn off kernel.nmi_watchdog.';
}

/** Replaces the misleading 0 of a tally that `needsKernelAccess` with "not counted" and a reason. */
export function withoutFalseZero(count: Count): Count {
  if (count.value === null) return count;
  const reason = `it happens only in the kernel, and ${explain(paranoid('measuring the kernel', 1))}`;
  return { ...count, status: 'not-counted', value: null, reason };
}
