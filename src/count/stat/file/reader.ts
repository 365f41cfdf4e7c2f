// `stat report`: the counts of a perf.data file, as the spans that a live run gives.
import { PerfError } from '../../../base/errors';
import type { EventSpec } from '../../../events/spec';
import type { PerfDataEvent } from '../../../perfdata/event-table';
import type { Recording } from '../../../perfdata/recording';
import type { PerfRecord, UserFields } from '../../../perfdata/records/types';
import { splitByCpus, splitByThread, thisMachine, type Topology } from '../breakdown';
import type { CountedEvent } from '../../counters/counted-event';
import { placeFormulas } from '../../metrics/formula';
import { presetFormulas } from '../../metrics/presets';
import type { Layout, Breakdown } from '../../counters/rows';
import { type Cell, HEADER_WORDS, Snapshot } from '../../counters/snapshot';
import type { CountSpan } from '../count-span';
import { AGGREGATION_MODES, parseStoredName } from './format';

/** The limit on events times CPUs times threads. */
const MAX_COUNTERS = 1 << 20;

export interface Round {
  span: CountSpan;
  /** The time of an interval. Absent for the totals of a run. */
  timeNs?: number;
}

/** What the file says of one event. */
interface Counters {
  /** By CPU and thread. */
  cells: Map<string, Cell>;
  ownCpus?: readonly number[];
  /** Before Linux 5.17, perf gave a CPU's position in the list rather than its number. */
  givesPositions?: boolean;
}

const NO_COUNTS = { status: 'not-supported', reason: 'the file has no counts of it.' } as const;

function specsOf(events: readonly PerfDataEvent[]): EventSpec[] {
  const waitingForOtherCore = new Map<string, EventSpec>();
  return events.map(({ index, name: stored, attr, scale = 1, unit = '' }) => {
    const { name, cgroup } = parseStoredName(stored);
    const spec: EventSpec = { key: name, name, origin: index, attr, scale, unit, cgroup, terms: {} };
    const [, pmu, event] = /^(cpu_\w+)\/(.*)$/s.exec(stored) ?? [];
    if (event === undefined) return spec;
    // One event's counts on two kinds of core belong together: time on the other kind is not multiplexing.
    const partner = waitingForOtherCore.get(event);
    if (partner && partner.pmu !== pmu) {
      spec.origin = partner.origin;
      waitingForOtherCore.delete(event);
    } else {
      waitingForOtherCore.set(event, spec);
    }
    return Object.assign(spec, { pmu, hybrid: true });
  });
}

export class StatReader {
  private readonly counters = new Map<PerfDataEvent, Counters>();
  private readonly words: bigint[] = [];
  private cpus: readonly number[] = [-1];
  private threads: UserFields['THREAD_MAP']['threads'] = [];
  private config: UserFields['STAT_CONFIG'] = {};
  /** Cached for the spans, and cleared when a new counter appears. */
  private known?: Pick<CountSpan, 'events' | 'threadNames'>;
  private base = new Snapshot(0);
  private lastTimeNs = 0;

  constructor(private readonly recording: Recording) {}

  /** Whether it counted whole CPUs. Known from the first round on, like `layout`. */
  get hasCpus(): boolean {
    return this.cpus.some((cpu) => cpu >= 0);
  }

  /** The layout that was recorded, unless another breakdown is `wanted`. */
  layout(wanted: Breakdown | undefined, { events }: CountSpan): Layout {
    const { aggregationMode = 1, aggregationLevel, scale } = this.config;
    // The versions of perf that write a level disagree on the numbers of the modes after 'die', so ignore those.
    const recorded =
      aggregationLevel !== undefined && aggregationMode > 3 ? undefined : AGGREGATION_MODES.get(aggregationMode);
    const breakdown = this.hasCpus || wanted === 'thread' ? (wanted ?? recorded) : recorded;
    const layout: Layout = {
      scale,
      formulas: placeFormulas(
        presetFormulas(
          events.map(({ spec }) => spec),
          2,
        ),
      ),
    };
    if (breakdown === 'thread') return this.hasCpus ? layout : { ...layout, split: splitByThread };
    return breakdown && this.hasCpus
      ? {
          ...layout,
          split: splitByCpus(
            breakdown,
            this.cpus.filter((cpu) => cpu >= 0),
            this.topology(),
          ),
        }
      : layout;
  }

  async *rounds(signal?: AbortSignal): AsyncGenerator<Round, void> {
    let hasRounds = false;
    for await (const cursor of this.recording.scan({ order: 'file', signal })) {
      while (cursor.next()) {
        const record = cursor.decode();
        if (record?.type === 'SAMPLE') throw this.failure('holds samples, not counts', 'Use `perf-node report`.');
        if (record?.type !== 'STAT_ROUND') {
          if (record) this.take(record);
          continue;
        }
        hasRounds = true;
        yield this.endRound(record);
        // The scan itself throws the abort error on its next step.
        if (signal?.aborted) break;
      }
    }
    if (!hasRounds) throw this.failure('holds no counts', 'Record some with `perf-node stat record`.');
  }

  /** perf's pipe-mode streams have no topology. They are most likely read where they were written, so use ours. */
  private topology(): Topology {
    const { cpuTopology, numaNodes = [], caches = [] } = this.recording.features;
    if (!cpuTopology && this.recording.header.mode === 'pipe') return thisMachine();
    return { placeOf: (cpu) => cpuTopology?.cpus[cpu], nodes: () => numaNodes, caches: () => caches };
  }

  private take(record: PerfRecord): void {
    if (record.type === 'THREAD_MAP') this.threads = record.threads;
    else if (record.type === 'CPU_MAP') this.cpus = record.cpus;
    else if (record.type === 'STAT_CONFIG') this.config = record;
    else if (record.type === 'EVENT_UPDATE' && record.cpus) this.countersOf(record.id).ownCpus = record.cpus;
    else if (record.type === 'STAT') this.store(record);
  }

  private countersOf(id: bigint): Counters {
    const event = this.recording.eventTable.withId(id);
    if (!event) throw this.failure(`has counts for the id ${id}, which none of its events has`);
    const counters = this.counters.get(event) ?? { cells: new Map<string, Cell>() };
    this.counters.set(event, counters);
    return counters;
  }

  private store({ id, cpuIndex, threadIndex, value, timeEnabled, timeRunning }: UserFields['STAT']): void {
    const counters = this.countersOf(id);
    const key = `${cpuIndex} ${threadIndex}`;
    let cell = counters.cells.get(key);
    if (!cell) {
      const cpus = counters.ownCpus ?? this.cpus;
      counters.givesPositions ??= cpuIndex === 0 && cpus[0] !== 0;
      const cpu = counters.givesPositions ? cpus[cpuIndex] : cpuIndex | 0;
      const pid = this.threads[threadIndex]?.tid;
      if (cpu === undefined || pid === undefined || (cpu >= 0 && !cpus.includes(cpu) && !this.cpus.includes(cpu))) {
        throw this.failure(`has a count for CPU ${cpuIndex | 0} and thread ${threadIndex}, which its lists lack`);
      }
      if (this.words.length === MAX_COUNTERS * HEADER_WORDS)
        throw this.failure(`has more than ${MAX_COUNTERS} counters`);
      cell = { cpu, pid, valueAt: this.words.length, timesAt: this.words.length };
      counters.cells.set(key, cell);
      this.known = undefined;
    }
    this.words.splice(cell.valueAt, HEADER_WORDS, value, timeEnabled, timeRunning);
  }

  private endRound({ final, time }: UserFields['STAT_ROUND']): Round {
    const [now, base] = [new Snapshot(this.words.length), new Snapshot(this.words.length)];
    now.words.set(this.words);
    if (!final) base.copyFrom(this.base);
    this.known ??= this.describe();
    const timeNs = Number(time);
    const span = { ...this.known, base, now, elapsedNs: final ? timeNs : timeNs - this.lastTimeNs };
    [this.base, this.lastTimeNs] = [now, timeNs];
    return final ? { span } : { span, timeNs };
  }

  private describe(): Pick<CountSpan, 'events' | 'threadNames'> {
    const { events } = this.recording;
    const counted = specsOf(events).map((spec, index): CountedEvent => {
      const cells = [...(this.counters.get(events[index] as PerfDataEvent)?.cells.values() ?? [])];
      return {
        spec,
        attr: spec.attr,
        fellBackToUser: false,
        cells,
        problem: cells.length === 0 ? NO_COUNTS : undefined,
      };
    });
    return { events: counted, threadNames: new Map(this.threads.map(({ tid, comm }) => [tid, comm])) };
  }

  private failure(problem: string, hint?: string): PerfError {
    return new PerfError('ERR_STAT_FILE', `${this.recording.source.name} ${problem}`, { hint });
  }
}
