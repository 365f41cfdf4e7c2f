// Compares the time that the samples stand for with the CPU time that the kernel reports for the same tasks.
import { type EventAttr, EventType } from '../system/attr';
import { type Coverage, type CpuTime, CpuTimeWatch, isMuchMissing } from '../system/cpu-time';
import type { OpenEvent } from './event-set';
import type { RecordCounts } from './options';
import type { Plan } from './plan';
import type { SampledTasks } from './target';

/** Fewer samples than this may be missing by chance. */
const LEAST_MISSING_SAMPLES = 20;

/** The CPU time between two samples. Undefined for an event that does not follow the time. */
function periodNs({ type, config, freq, samplePeriod }: EventAttr): number | undefined {
  const isClock = type === EventType.software && config <= 1n;
  const isCycles = type === EventType.hardware && BigInt.asUintN(32, config) === 0n;
  if (!samplePeriod) return undefined;
  if (freq) return isClock || isCycles ? 1e9 / Number(samplePeriod) : undefined;
  return isClock ? Number(samplePeriod) : undefined;
}

export class SampleCoverage {
  private readonly watch: CpuTimeWatch | undefined;
  private attachedTime: CpuTime | undefined;

  private constructor(
    target: SampledTasks,
    private readonly periodNs: number,
    private readonly isUserOnly: boolean,
  ) {
    this.watch = target.kind === 'command' ? undefined : target.watchCpuTime();
  }

  /** Call it as sampling starts. Undefined if only a part of the target's time is meant to be sampled. */
  static start(
    { options, spans }: Plan,
    target: SampledTasks,
    events: readonly OpenEvent[],
  ): SampleCoverage | undefined {
    const isPart = (spans ?? options.cpus ?? options.maxSize) !== undefined || options.overwrite;
    if (isPart || target.kind === 'cpus') return undefined;
    const wantsAllTasks = ({ inherit }: EventAttr): boolean =>
      inherit === true || (options.tid !== undefined && options.pid === undefined);
    const { attr } = events.find(({ attr }) => periodNs(attr) && !attr.excludeUser && wantsAllTasks(attr)) ?? {};
    // The samples of other events count as this one's, which can only hide a shortfall.
    return attr && new SampleCoverage(target, periodNs(attr) ?? 0, attr.excludeKernel === true);
  }

  /** Call it during sampling and at the end, because the time of a process that has exited cannot be read. */
  read(): void {
    this.attachedTime = this.watch?.read();
  }

  /**
   * Undefined unless much time is missing that no other warning explains. `exit` is given if the command ended by
   * itself.
   */
  shortfall({ samples, lost, dropped, throttles }: RecordCounts, exit: CpuTime | undefined): Coverage | undefined {
    const time = this.watch ? this.attachedTime : exit;
    if (!time || throttles > 0) return undefined;
    const coveredNs = (samples + lost + dropped) * this.periodNs;
    const coverage = { coveredNs, totalNs: time.userNs + (this.isUserOnly ? 0 : time.systemNs) };
    const isPastChance = coverage.totalNs - coveredNs > LEAST_MISSING_SAMPLES * this.periodNs;
    return isPastChance && isMuchMissing(coverage) ? coverage : undefined;
  }
}
