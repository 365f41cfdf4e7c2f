// https://github.com/google/pprof/blob/main/proto/profile.proto
import { emptyTableToken, type LabelInput, Profile, type ProfileInput, StringTable } from 'pprof-format';
import { printable } from '../../base/printable';
import { Interner } from '../columns';
import type { ProfileBinary, ProfileEvent, ProfileFrame, ProfileFunction, ProfileModel } from '../model';
import { ROOT, StackTable } from '../stack-table';
import { STACK_ENDS } from '../../stacks/stack-end';
import { BATCH, type EventChoice, sampledEvent, wallClockStart } from './selection';

export interface PprofOptions extends EventChoice {
  /** When the profile starts, in nanoseconds since 1970. Default: from the recording's clock data, if it has any. */
  startNs?: bigint;
  /** The length of the profile. Default: from the first sample to the last. */
  durationNs?: number;
  /** Labels to add to every sample. Default: none. */
  labels?: Readonly<Record<string, string>>;
}

/**
 * Sums of the samples that pprof cannot tell apart, each with one of their rows. They are columns, because so many
 * objects would mean long garbage collections.
 */
interface Merged {
  length: number;
  row: Float64Array;
  count: Float64Array;
  period: Float64Array;
}

const NOTHING = new Uint8Array(0);

/** Protocol buffers that follow each other read as one, so a profile can be encoded a part at a time. */
function part(fields: ProfileInput): Uint8Array {
  return new Profile({ stringTable: new StringTable(emptyTableToken), ...fields }).encode();
}

function* parts<Item>(items: readonly Item[], fields: (batch: Item[]) => ProfileInput): Generator<Uint8Array> {
  for (let start = 0; start < items.length; start += BATCH) yield part(fields(items.slice(start, start + BATCH)));
}

class Encoder {
  private readonly strings = new StringTable();
  /** pprof's ids are the places in these lists, from 1. Parca refuses any others. */
  private readonly locations = new Interner<number, ProfileFrame[]>();
  /** Gives an id to each run of frames that share an address. */
  private readonly runs = new StackTable();
  private readonly functions = new Interner<ProfileFunction, ProfileFrame>();
  private readonly binaries = new Interner<ProfileBinary, ProfileBinary>();

  constructor(
    private readonly model: ProfileModel,
    private readonly event: ProfileEvent,
    private readonly options: PprofOptions,
  ) {}

  *encode(): Generator<Uint8Array> {
    const merged = yield* this.merge();
    for (let start = 0; start < merged.length; start += BATCH) {
      const length = Math.min(BATCH, merged.length - start);
      yield part({ sample: Array.from({ length }, (_, index) => this.sample(merged, start + index)) });
    }
    const frames = this.locations.list.flat();
    // pprof takes the first mapping for the program.
    const program = frames.find(({ fn }) => fn.kind === 'native' && !/^\[|\.(so|node)\b/.test(fn.binary?.name ?? '['));
    if (program) this.mappingId(program.binary);
    yield* parts([...this.locations.list.entries()], (batch) => ({
      location: batch.map(([index, run]) => {
        const { binary, address, fn } = run.at(-1) as ProfileFrame;
        return {
          id: index + 1,
          mappingId: this.mappingId(binary),
          address: this.model.contents.addresses || !fn.named ? BigInt.asUintN(64, BigInt(address)) : 0,
          line: run.map((frame) => ({ functionId: this.functionId(frame), line: frame.line })),
        };
      }),
    }));
    yield* parts(this.functions.list, (batch) => ({
      // pprof merges functions by name, so the names of JavaScript include file and line. With no system name given,
      // pprof does not demangle.
      function: batch.map((frame) => ({
        id: this.functionId(frame),
        name: this.text(frame.fn.label),
        filename: this.text(frame.fn.file ?? frame.file),
        startLine: frame.fn.line,
      })),
    }));
    yield part(this.header());
  }

  /** pprof prints names to a terminal as they are. */
  private text(text = ''): number {
    return this.strings.dedup(printable(text));
  }

  /** A location has a line for each function that was inlined there, and last for the one that holds them. */
  private locationIds(frames: readonly number[]): number[] {
    const ids: number[] = [];
    for (let from = 0, at = 0, run = ROOT; at < frames.length; at++) {
      run = this.runs.child(run, frames[at] ?? 0);
      if (this.model.frame(frames[at] ?? 0).inlined && at + 1 < frames.length) continue;
      ids.push(this.locations.id(run, () => frames.slice(from, at + 1).map((id) => this.model.frame(id))) + 1);
      [from, run] = [at + 1, ROOT];
    }
    return ids;
  }

  private functionId(frame: ProfileFrame): number {
    return this.functions.id(frame.fn, () => frame) + 1;
  }

  private mappingId(binary: ProfileBinary | undefined): number {
    return binary && !binary.generated ? this.binaries.id(binary, () => binary) + 1 : 0;
  }

  private *merge(): Generator<Uint8Array, Merged> {
    const { samples } = this.model;
    const [labels, pairs] = [new StackTable(), new StackTable()];
    const column = () => new Float64Array(samples.size);
    const merged = { length: 0, row: column(), count: column(), period: column() };
    for (let row = 0; row < samples.size; row++) {
      if (row % (16 * BATCH) === 0) yield NOTHING;
      if (samples.event[row] !== this.event.id) continue;
      const task = labels.child(labels.child(ROOT, samples.thread[row] ?? 0), samples.detail[row] ?? 0);
      const index = pairs.child(samples.stack[row] ?? ROOT, labels.child(task, samples.end[row] ?? 0)) - 1;
      merged.row[index] = row;
      merged.count[index] = (merged.count[index] ?? 0) + (samples.count[row] ?? 0);
      merged.period[index] = (merged.period[index] ?? 0) + (samples.period[row] ?? 0);
    }
    return { ...merged, length: pairs.size - 1 };
  }

  private sample(merged: Merged, index: number) {
    const [row = 0, count = 0, period = 0] = [merged.row[index], merged.count[index], merged.period[index]];
    const { samples, stacks, details } = this.model;
    const frames = stacks.framesOf(samples.stack[row] ?? ROOT);
    const { comm, pid, tid } = this.model.thread(samples.thread[row] ?? 0);
    const end = samples.end[row] ?? 0;
    const labels = {
      ...{ thread: comm, pid, tid },
      ...(end !== 0 && { cut: STACK_ENDS[end] }),
      ...this.options.labels,
      ...details[samples.detail[row] ?? 0],
    };
    const label = Object.entries(labels).map(([key, value]): LabelInput => ({
      key: this.text(key),
      str: this.text(String(value)),
    }));
    return { locationId: this.locationIds(frames), value: [count, period], label };
  }

  private header(): ProfileInput {
    const { model, event, options } = this;
    const type = (name: string, unit: string) => ({ type: this.text(name), unit: this.text(unit) });
    const measure = type(/^(cpu|task)-clock\b/.test(event.name) ? 'cpu' : event.name, event.unit);
    return {
      sampleType: [type('samples', 'count'), measure],
      periodType: measure,
      period: Math.round(event.period / event.samples),
      // The names are final: pprof is not to look for the binaries, which may have changed.
      mapping: this.binaries.list.map(({ path, buildId }, index) => ({
        id: index + 1,
        filename: this.text(path),
        buildId: this.text(buildId),
        hasFunctions: true,
      })),
      timeNanos: options.startNs ?? wallClockStart(model),
      durationNanos: Math.round(options.durationNs ?? model.endTime - model.startTime),
      comment: model.warnings.map(({ message }) => this.text(message)),
      stringTable: this.strings,
    };
  }
}

/** The pieces of a profile.proto, which the caller must still compress. */
export function pprof(model: ProfileModel, options: PprofOptions): Iterable<Uint8Array> {
  return new Encoder(model, sampledEvent(model, options.event), options).encode();
}
