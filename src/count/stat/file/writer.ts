// `stat record`: counts as the records of a perf.data file.
import { invalidArgument } from '../../../base/errors';
import { unmergedName, userOnlyName } from '../../../events/names';
import { CpuMapKind, EventUpdateKind, RecordType } from '../../../perfdata/format';
import { ByteWriter } from '../../../perfdata/write/byte-writer';
import { encodeFeatures } from '../../../perfdata/write/features';
import { attrsOfOneSize, type EncodedFeatures } from '../../../perfdata/write/layout';
import { describeMachine } from '../../../perfdata/write/machine';
import { tracingDataOf } from '../../../record/header';
import { encodeAttr, ReadFormat, SampleType } from '../../../system/attr';
import { byOrigin, type CountedEvent } from '../../counters/counted-event';
import { ENABLED, RUNNING, UNREADABLE } from '../../counters/snapshot';
import type { StatPlan } from '../plan';
import type { CountSpan } from '../count-span';
import { AGGREGATION_MODES, storedName } from './format';
import { isPipeMode, Sink } from './sink';

const COMM_SIZE = 16;
/** The most threads that fit in one THREAD_MAP record. */
const MAX_THREADS = 2729;

/** One id per event is enough, because each count names its CPU and thread. */
const idOf = (index: number): bigint => BigInt(index + 1);

function writeCpus(out: ByteWriter, cpus: readonly number[]): void {
  out.u16(CpuMapKind.list).u16(cpus.length);
  for (const cpu of cpus) out.u16(cpu & 0xffff);
}

export class StatWriter {
  private readonly sink: Sink;
  private readonly features: EncodedFeatures;
  /** `cpus` is just -1 if the target is threads, and `threadIndexes` has just -1 if the target is CPUs. */
  private readonly cpus: readonly number[];
  private readonly threadIndexes: ReadonlyMap<number, number>;

  constructor(
    private readonly plan: StatPlan,
    private readonly events: readonly CountedEvent[],
    threadNames: ReadonlyMap<number, string> = new Map(),
  ) {
    const { output = '', target } = plan;
    if (output === '') throw invalidArgument('output must be a path');
    if (events.length === 0) throw invalidArgument('a file of counts needs at least one event');
    if (threadNames.size > MAX_THREADS) {
      throw invalidArgument(`a file of counts can hold ${MAX_THREADS} threads, and there are ${threadNames.size}`);
    }
    const threads = threadNames.size > 0 ? [...threadNames] : [[-1, ''] as const];
    this.cpus = target.kind === 'cpus' ? target.cpus : [-1];
    this.threadIndexes = new Map(threads.map(([tid], index) => [tid, index]));

    const described = this.describeEvents(isPipeMode(output));
    this.features = encodeFeatures({
      ...describeMachine(),
      commandLine: process.argv.slice(1),
      eventDescriptions: described,
      stat: true,
      // perf refuses a file with a tracepoint but no format for it. It does accept such a stream.
      tracingData: isPipeMode(output) ? undefined : tracingDataOf(events),
    });
    const attrs = attrsOfOneSize(described.map(({ attr }) => encodeAttr(attr)));
    this.sink = new Sink(output);
    try {
      this.sink.begin(
        described.map((event, index) => ({ ...event, attr: attrs[index] ?? encodeAttr(event.attr) })),
        this.features,
      );
      this.sink.write(this.prologue(threads));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  interval(span: CountSpan, timeNs: number): void {
    this.writeRound(span, false, timeNs);
  }

  finish(span: CountSpan): void {
    if (this.plan.intervalMs === undefined) this.writeRound(span, true, span.elapsedNs);
    this.sink.finish(this.features);
  }

  close(): void {
    this.sink.close();
  }

  private describeEvents(isPipe: boolean) {
    const onSeveralPmus = new Set(
      byOrigin(this.events).flatMap((family) =>
        family.some(({ spec }) => spec.pmu !== family[0].spec.pmu) ? family : [],
      ),
    );
    return this.events.map((event, index) => {
      const { spec, attr, fellBackToUser } = event;
      const name = onSeveralPmus.has(event) ? unmergedName(spec) : spec.name;
      // If a stream has any sample field set, `perf script` treats it as samples and not as counts.
      const sampleType = isPipe ? 0n : BigInt(SampleType.identifier);
      return {
        name: storedName(fellBackToUser ? userOnlyName({ ...spec, name }) : name, spec.cgroup),
        attr: { ...attr, sampleType, readFormat: ReadFormat.timeEnabled | ReadFormat.timeRunning },
        ids: [idOf(index)],
      };
    });
  }

  private cpuOf({ spec }: CountedEvent, cpu: number): number {
    return spec.tool ? (this.cpus[0] ?? -1) : cpu;
  }

  private prologue(threads: readonly (readonly [number, string])[]): Buffer {
    const out = new ByteWriter();
    this.events.forEach((event, index) => {
      const update = (kind: number, writeValue: () => unknown): unknown =>
        out.record(RecordType.EVENT_UPDATE, 0, () => {
          out.u64(kind).u64(idOf(index));
          writeValue();
        });
      const { unit, scale } = event.spec;
      const cpus = [...new Set(event.cells.map(({ cpu }) => this.cpuOf(event, cpu)))];
      if (unit !== '') update(EventUpdateKind.unit, () => out.text(unit));
      if (scale !== 1) update(EventUpdateKind.scale, () => out.bytes(new Uint8Array(Float64Array.of(scale).buffer)));
      if (cpus.length > 0 && cpus.join() !== this.cpus.join())
        update(EventUpdateKind.cpus, () => {
          writeCpus(out, cpus);
        });
    });
    out.record(RecordType.THREAD_MAP, 0, () => {
      out.u64(threads.length);
      for (const [tid, comm] of threads) out.u64(tid).text(Buffer.from(comm).subarray(0, COMM_SIZE - 1), COMM_SIZE);
    });
    out.record(RecordType.CPU_MAP, 0, () => {
      writeCpus(out, this.cpus);
    });
    const { breakdown, intervalMs = 0, layout } = this.plan;
    const [mode = 1] = [...AGGREGATION_MODES].find(([, kind]) => kind === breakdown) ?? [];
    const terms = [mode, intervalMs, Number(layout.scale ?? true)];
    out.record(RecordType.STAT_CONFIG, 0, () => {
      out.u64(terms.length);
      terms.forEach((value, tag) => out.u64(tag).u64(value));
    });
    return out.finish();
  }

  /** Counts are totals since the start. An event that has none is read back as not supported. */
  private writeRound({ events, now }: CountSpan, isFinal: boolean, timeNs: number): void {
    const out = new ByteWriter();
    events.forEach((event, index) => {
      const write = (cpu: number, tid: number, words: readonly number[]): unknown =>
        out.record(RecordType.STAT, 0, () => {
          out
            .u64(idOf(index))
            .u32(this.cpuOf(event, cpu))
            .u32(this.threadIndexes.get(tid) ?? 0);
          for (let field = 0; field < 3; field++) out.u64(now.words[words[field] ?? -1] ?? 0n);
        });
      if (event.problem?.status === 'not-counted') write(this.cpus[0] ?? -1, -1, []);
      for (const { cpu, pid, valueAt, timesAt } of event.cells) {
        const isReadable = now.halves[2 * (timesAt + ENABLED) + 1] !== UNREADABLE;
        write(cpu, pid, isReadable ? [valueAt, timesAt + ENABLED, timesAt + RUNNING] : []);
      }
    });
    out.record(RecordType.STAT_ROUND, 0, () => out.u64(Number(isFinal)).u64(timeNs));
    this.sink.write(out.finish());
  }
}
