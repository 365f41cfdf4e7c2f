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

/** How much a reader may accumulate before it is replaced. */
export interface ReaderLimits {
  /** Distinct addresses. */
  frames: number;
  /** The size of the records other than samples, not counting those that described the initial state. */
  describedBytes: number;
}

export const READER_LIMITS: ReaderLimits = { frames: 100_000, describedBytes: 2 << 20 };

const THROTTLES = new Set<number>([RecordType.THROTTLE]);

/**
 * Resolves the samples of one stream as they arrive. A resolver never forgets a task, an address or generated code, so
 * a reader is replaced when it is full. The new one is told only about what still exists, and takes over the symbol
 * tables that are in use.
 */
export class LiveReader {
  /** Settles at the end of the stream. */
  readonly done: Promise<void>;
  ended = false;
  private builder: ProfileBuilder;
  private readonly addresses: AddressTally;
  private throttled = false;
  /** The feed's `describedBytes` at the first sample, which is the size of the initial state. */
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
      // No debuginfod: the rings would overflow while we waited for a server.
      const resolver = await Resolver.open(recording, { ...names, inline: options.inline, debuginfod: [] });
      if (predecessor) resolver.machine.inheritTables(predecessor.resolver.machine);
      return new LiveReader(feed, resolver, contents, options);
    } catch (error) {
      await recording.close();
      throw error;
    }
  }

  /** A reader may always grow by the size of its initial state, or a large target would be described over and over. */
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
    // Drop the dummy event that the recorder may add to carry the records other than samples.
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
