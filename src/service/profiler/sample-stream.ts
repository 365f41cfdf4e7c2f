import { access } from 'node:fs/promises';
import { readSettings } from '../../config/settings';
import { Feed } from '../../live/feed';
import { Recording } from '../../perfdata/recording';
import type { ModelContents } from '../../profile/model';
import { Session } from '../../record/session';
import { SampledTasks } from '../../record/target';
import { Resolver } from '../../samples/resolver';
import type { ResolvedSample } from '../../samples/sample';
import { ownThreadId } from '../../system/threads';

export const WINDOW_CONTENTS: ModelContents = {
  ...{ stacks: true, addresses: false, timeline: false },
  ...{ sources: false, branches: false, traces: false },
};

/** A resolver is replaced after this many distinct frames, or bytes of records that describe threads, mappings and code. */
const MOST = { frames: 30_000, describedBytes: 2 << 20 };

export interface StreamOptions {
  frequency: number;
  /** If false, all addresses in a function make one frame, which takes less memory but has no line. */
  keepsAddresses: boolean;
  onWarning: (message: string) => void;
  onSample: (sample: ResolvedSample, resolver: Resolver) => void;
}

/** Names the samples of one pipe. */
class Reader {
  readonly done: Promise<void>;
  private samples = 0;
  /** The bytes of description that came before the first sample. */
  private baseBytes: number | undefined;
  private awaited: { samples: number; resolve: () => void } | undefined;
  private hasEnded = false;

  static async open(feed: Feed, options: StreamOptions, predecessor?: Reader): Promise<Reader> {
    // A service does not expect its profiler to download anything.
    const resolver = await Resolver.open(await Recording.open(feed), { debuginfod: [], smallCache: true });
    if (predecessor) resolver.machine.inheritTables(predecessor.resolver.machine);
    resolver.frames.mergesAddresses = !options.keepsAddresses;
    return new Reader(feed, resolver, options);
  }

  private constructor(
    private readonly feed: Feed,
    readonly resolver: Resolver,
    { onSample }: StreamOptions,
  ) {
    // The events are inherited by child processes as well as by threads, and the children's samples are left out.
    const passes = ({ pid }: ResolvedSample): boolean => pid === process.pid;
    const reading = resolver.read({
      sample: (sample) => {
        this.baseBytes ??= feed.describedBytes;
        if (passes(sample)) onSample(sample, resolver);
        if (++this.samples === this.awaited?.samples) this.awaited.resolve();
      },
      needs: { ...WINDOW_CONTENTS, passes, leaf: true },
    });
    this.done = reading.finally(() => {
      this.hasEnded = true;
      this.awaited?.resolve();
      feed.destroy();
    });
  }

  get isFull(): boolean {
    const { baseBytes = 0, feed, resolver } = this;
    // Each new resolver needs the first description again. If that is large, a fixed limit would be hit in every window.
    return (
      resolver.frames.size > MOST.frames || feed.describedBytes - baseBytes > Math.max(MOST.describedBytes, baseBytes)
    );
  }

  /** Resolves once that many samples have been read. It serves one caller at a time. */
  async hasRead(samples: number): Promise<void> {
    if (this.samples < samples && !this.hasEnded)
      await new Promise<void>((resolve) => (this.awaited = { samples, resolve }));
  }
}

/**
 * Samples the other threads of this process, and names the samples as they come. One resolver serves window after window,
 * with its symbol tables and source maps. As it never forgets an address or a piece of code, it is replaced when it is full.
 */
export class SampleStream {
  private queue: Promise<unknown> = Promise.resolve();

  static async start(options: StreamOptions): Promise<SampleStream> {
    // This starts libuv's pool before the threads are listed. Started later by this thread, it would never be sampled.
    await access('/');
    const { frequency, onWarning } = options;
    const self = ownThreadId();
    const tid = new SampledTasks({}).threads().filter((other) => other !== self);
    const recording = { tid, inherit: true, events: ['cpu-clock'], frequency, callGraph: 'auto', onWarning };
    let session!: Session;
    const feed = await Feed.open(
      async (output) => (session = await Session.start({ ...recording, output }, readSettings({}))),
    );
    // A reader opens only once it has seen the end of a round.
    await session.releaseSamples();
    return new SampleStream(session, await Reader.open(feed, options), options);
  }

  private constructor(
    private readonly session: Session,
    private reader: Reader,
    private readonly options: StreamOptions,
  ) {
    this.endOnFailure();
  }

  /** Settles when the recording is over, as after a failure. */
  get ended(): Promise<unknown> {
    return this.session.ended;
  }

  /** Resolves once `onSample` has had every sample so far. */
  catchUp(): Promise<void> {
    return this.inTurn(() => this.readAll());
  }

  /** Calls `close` after every sample so far and before any later one. If `mayRenew`, a full resolver is then replaced. */
  cut<Result>(mayRenew: boolean, close: (resolver: Resolver) => Result): Promise<Result> {
    return this.inTurn(async () => {
      const old = this.reader;
      if (!mayRenew || !old.isFull || !this.session.isRunning) {
        await this.readAll();
        return close(old.resolver);
      }
      const feed = await Feed.open((fd) => this.session.moveTo(fd));
      await old.done;
      const result = close(old.resolver);
      this.reader = await Reader.open(feed, this.options, old);
      this.endOnFailure();
      old.resolver.close();
      return result;
    });
  }

  /** Stops sampling, after which one more `cut` may follow. It rejects if a failure had ended the recording. */
  end(): Promise<void> {
    return this.inTurn(async () => {
      this.session.end('stop');
      await Promise.all([this.reader.done, this.session.wait()]);
    });
  }

  private async readAll(): Promise<void> {
    if (this.session.isRunning) await this.reader.hasRead(await this.session.releaseSamples());
  }

  private endOnFailure(): void {
    this.reader.done.catch(() => {
      this.session.end('stop');
    });
  }

  private inTurn<Result>(step: () => Promise<Result>): Promise<Result> {
    const done = this.queue.then(step);
    this.queue = done.catch(() => undefined);
    return done;
  }
}
