import type { Annotation } from '../annotate/annotation';
import { Annotator, type AnnotatorOptions } from '../annotate/annotator';
import { AddressTally } from '../annotate/tally';
import { RecordType } from '../perfdata/format';
import { Recording } from '../perfdata/recording';
import { ProfileBuilder } from '../profile/builder';
import type { ModelContents, ProfileEvent, ProfileModel } from '../profile/model';
import { Resolver } from '../samples/resolver';
import { Totals } from '../samples/totals';
import type { Fading } from '../profile/fading';
import type { Frame } from '../samples/frames';
import type { Feed } from './feed';
import type { LiveOptions } from './options';

/** How much a reader may gather before another takes its place. */
export interface ReaderLimits {
  /** Distinct addresses. */
  frames: number;
  /** The size of the records other than samples, not counting those that described the initial state. */
  describedBytes: number;
}

export const READER_LIMITS: ReaderLimits = { frames: 100_000, describedBytes: 2 << 20 };

const THROTTLES = new Set<number>([RecordType.THROTTLE]);

/**
 * Names the samples of one stream as they come. A resolver never forgets a task, an address or a piece of generated
 * code, so a reader serves only until it is full. The next one is told of no more than what exists by then, and
 * takes over the symbol tables that are in use.
 */
export class LiveReader {
  /** Settles at the end of the stream. */
  readonly done: Promise<void>;
  ended = false;
  private builder: ProfileBuilder;
  private readonly addresses: AddressTally;
  private throttled = false;
  /** What it took to describe the start, once that is known. */
  private baseBytes: number | undefined;

  private constructor(
    private readonly feed: Feed,
    private readonly resolver: Resolver,
    private readonly contents: ModelContents,
    private readonly options: LiveOptions,
  ) {
    this.builder = new ProfileBuilder(resolver, contents, options);
    this.addresses = new AddressTally(resolver.frames);
    const reading = resolver.read({
      sample: (sample) => {
        this.baseBytes ??= feed.describedBytes;
        this.builder.add(this.builder.rowOf(sample));
        this.addresses.add(sample);
      },
      record: () => (this.throttled = true),
      recordTypes: THROTTLES,
      needs: { ...contents, passes: () => true, leaf: true, inline: options.inline },
    });
    this.done = reading.finally(() => {
      this.ended = true;
      feed.destroy();
    });
  }

  static async open(
    feed: Feed,
    contents: ModelContents,
    options: LiveOptions,
    predecessor?: LiveReader,
  ): Promise<LiveReader> {
    const { kallsyms, vmlinux, buildIdDirectory, demangle, demangleKernel, sourceMaps, mergeTiers } = options;
    const recording = await Recording.open(feed);
    try {
      const names = { kallsyms, vmlinux, buildIdDirectory, demangle, demangleKernel, sourceMaps, mergeTiers };
      // The rings would overflow while a server is asked.
      const resolver = await Resolver.open(recording, { ...names, inline: options.inline, debuginfod: [] });
      if (predecessor) resolver.machine.inheritTables(predecessor.resolver.machine);
      return new LiveReader(feed, resolver, contents, options);
    } catch (error) {
      await recording.close();
      throw error;
    }
  }

  /** A start that is large must be outgrown by as much again, or describing it anew would be all that we do. */
  isFull(limits: ReaderLimits): boolean {
    const { baseBytes = 0, feed, resolver } = this;
    const added = feed.describedBytes - baseBytes;
    return resolver.frames.size > limits.frames || added > Math.max(limits.describedBytes, baseBytes);
  }

  /** The samples since the last call, with the losses and warnings of that time. */
  take(fading: Fading): ProfileModel {
    const { builder, resolver } = this;
    this.addresses.settle(fading);
    builder.summarise();
    // The recorder may add this event, for the records other than samples.
    const { events } = builder.model;
    if (events.length > 1 && /^dummy(:|$)/.test(events.at(-1)?.name ?? '')) events.pop();
    if (this.throttled)
      builder.model.warnings.push({ message: 'the kernel is throttling the sampling; lower the frequency' });
    this.throttled = false;
    Object.assign(resolver.totals, new Totals());
    this.builder = new ProfileBuilder(resolver, this.contents, this.options);
    return builder.model;
  }

  /** The functions of this name that have samples of the events, hottest first. */
  annotate(symbol: string, events: readonly ProfileEvent[], options: AnnotatorOptions): Annotation[] {
    const annotator = new Annotator(this.resolver, options);
    const recorded = events.map(({ id, name, parts = [id] }) => ({ name, parts }));
    const isWanted = ({ name, place }: Frame): boolean => name === symbol || place?.fn.name === symbol;
    return this.addresses.functions(recorded, { isWanted }).map((fn) => annotator.annotate(fn));
  }

  close(): void {
    this.feed.destroy();
    this.resolver.close();
  }
}
