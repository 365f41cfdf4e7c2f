import { checkCall } from '../base/option-types';
import { type ConfigOption, readSettings } from '../config/settings';
import type { PerfDataInput } from '../perfdata/input';
import { Recording } from '../perfdata/recording';
import { hexOfHalves } from '../symbols/address';
import type { Frame } from './frames';
import type { FrameKind } from '../symbols/binary';
import { type ResolveOptions, Resolver } from './resolver';
import type { ResolvedSample } from './sample';
import { sampleFilter, type SampleFilterOptions } from './sample-filter';
import { checkStackOptions, depthWithin, showsInlines, type Stack, type StackOptions } from './stack-builder';
import { TracepointDecoder } from './tracepoint/decoder';
import type { FieldValue } from './tracepoint/raw-data';
import type { StackEnd } from '../stacks/stack-end';

/** Samples that pass through one location share one frozen object for it. */
export interface SampleFrame {
  readonly kind: FrameKind;
  /** In hex: an offset within `binary` for native code, else an address. */
  readonly address: string;
  /** The function, and how far into its code. Null where there is no name. */
  readonly name: string | null;
  readonly offset: number | null;
  readonly binary: string | null;
  /**
   * What is running or being called. JavaScript that has no lines gives the start of its function. Other code has these
   * only with `inline`, and only with debug information.
   */
  readonly file?: string;
  readonly line?: number;
  /** For JavaScript. */
  readonly column?: number;
  /** It has no frame of its own: its code lies within the next. */
  readonly inlined?: true;
}

/** One sample, with names. What the recording does not say is null. */
export interface Sample {
  event: string;
  timeNs: bigint | null;
  comm: string;
  pid: number | null;
  tid: number | null;
  cpu: number | null;
  period: number;
  /** The instruction pointer, in hex. */
  ip: string | null;
  /** The function in which the instruction pointer lies. */
  frame: SampleFrame | null;
  /** Leaf first. */
  stack: SampleFrame[] | null;
  /** 'complete' if the stack reaches the thread's root, else why it stops. */
  stackEnd: StackEnd | null;
  /** A tracepoint's fields, with integers beyond 2^53 as hex strings. `trace` is its printed text. */
  fields?: Record<string, FieldValue>;
  trace?: string;
  /** The data address, in hex, where the event records one. */
  addr?: string;
  /** Newest first, where the event records them. */
  branches?: { from: SampleFrame; to: SampleFrame }[];
}

export interface ReadSamplesOptions extends ResolveOptions, SampleFilterOptions, StackOptions, ConfigOption {
  /** Called at the end with each reason to doubt the samples: damage, losses, cut stacks, missing names. */
  onWarning?: (message: string) => void;
}

function describeFrame(frame: Frame, withSources: boolean): SampleFrame[] {
  const { kind, name = null, binary } = frame;
  const real = {
    kind,
    address: `0x${frame.hex}`,
    name,
    offset: name === null ? null : frame.offset,
    binary: binary?.name ?? null,
  };
  if (frame.place) {
    const { file, line = 0, column } = frame.place.position ?? frame.place.fn;
    const source = file === undefined ? {} : { file, line, ...(column !== undefined && { column }) };
    return [Object.freeze({ ...real, ...source, ...(frame.outer && { inlined: true as const }) })];
  }
  const places = withSources ? frame.places : [];
  const described = places.map(({ name: inlined = null, file, line }, index): SampleFrame => {
    const source = file === undefined ? {} : { file, line };
    return index < places.length - 1 ? { ...real, name: inlined, ...source, inlined: true } : { ...real, ...source };
  });
  return (described.length > 0 ? described : [real]).map((each) => Object.freeze(each));
}

/** Makes plain objects of resolved samples. */
export class SampleDescriber {
  private readonly plain: SampleFrame[][] = [];
  private readonly withSources: SampleFrame[][] = [];
  private readonly tracepoints: TracepointDecoder;

  constructor(
    private readonly resolver: Resolver,
    private readonly options: StackOptions,
  ) {
    this.tracepoints = new TracepointDecoder(resolver);
  }

  describe(sample: ResolvedSample): Sample {
    const { view, stack, event, comm, period } = sample;
    const { head } = view.event.layout;
    const sources = stack ? showsInlines(this.options, stack) : (this.options.inline ?? false);
    const real = (frame: Frame): SampleFrame => this.framesOf(frame.id, sources).at(-1) as SampleFrame;
    const described: Sample = {
      event: event.name,
      timeNs: head.time < 0 ? null : view.u64(view.headAt + head.time),
      comm,
      pid: head.tid < 0 ? null : view.pid,
      tid: head.tid < 0 ? null : view.tid,
      cpu: head.cpu < 0 ? null : view.cpu,
      period,
      ip: head.ip < 0 ? null : `0x${hexOfHalves(view.ipHi, view.ipLo)}`,
      frame: head.ip < 0 ? null : real(sample.frame),
      stack: null,
      stackEnd: null,
    };
    if (stack) {
      const depth = depthWithin(stack, this.resolver.frames, this.options.maxStack);
      described.stack = this.describeStack(stack);
      described.stackEnd = depth < stack.depth ? 'too-deep' : stack.end;
    }
    const fields = this.tracepoints.fields(sample);
    if (fields) Object.assign(described, { fields, trace: this.tracepoints.text(sample) });
    if (view.addrAt >= 0) described.addr = `0x${view.u64(view.addrAt).toString(16)}`;
    if (view.branchAt >= 0) {
      described.branches = Array.from({ length: view.branchCount }, (_, index) => ({
        from: real(sample.branchFrame(index, 'from')),
        to: real(sample.branchFrame(index, 'to')),
      }));
    }
    return described;
  }

  describeStack(stack: Stack): SampleFrame[] {
    const depth = depthWithin(stack, this.resolver.frames, this.options.maxStack);
    const sources = showsInlines(this.options, stack);
    const frames: SampleFrame[] = [];
    for (const id of stack.frames.subarray(0, depth)) frames.push(...this.framesOf(id, sources));
    return frames;
  }

  private framesOf(id: number, sources: boolean): SampleFrame[] {
    return ((sources ? this.withSources : this.plain)[id] ??= describeFrame(this.resolver.frames.get(id), sources));
  }
}

/**
 * Yields the samples of a recording in time order, with names. Symbols are read in Node's thread pool, so the event
 * loop keeps running. Leaving the loop early closes everything.
 *
 * @example
 * for await (const { timeNs, stack } of readSamples('perf.data', { onWarning: console.warn })) {
 *   console.log(timeNs, stack?.map((frame) => frame.name).join(' < '));
 * }
 */
export async function* readSamples(
  input: PerfDataInput,
  options: ReadSamplesOptions = {},
): AsyncGenerator<Sample, void> {
  checkCall('readSamples', options, { cpus: ['array'] });
  const { inline, signal, onWarning } = options;
  checkStackOptions(options);
  const buildIdDirectory = options.buildIdDirectory ?? readSettings(options, onWarning).get('buildid.dir');
  const recording = await Recording.open(input, { signal });
  let resolver: Resolver | undefined;
  try {
    const passes = sampleFilter(options, recording.features);
    resolver = await Resolver.open(recording, { ...options, buildIdDirectory });
    const describer = new SampleDescriber(resolver, options);
    const ready: Sample[] = [];
    const batches = resolver.batches({
      needs: { passes, leaf: true, stacks: true, branches: true, inline, sources: inline ?? false },
      sample(sample) {
        if (passes(sample)) ready.push(describer.describe(sample));
      },
    });
    for await (const count of batches) if (count > 0) yield* ready.splice(0);
    for (const { message } of recording.warnings) onWarning?.(message);
    for (const { message } of resolver.warnings()) onWarning?.(message);
  } finally {
    resolver?.close();
    await recording.close();
  }
}
