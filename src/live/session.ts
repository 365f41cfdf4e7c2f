import type { Annotation } from '../annotate/annotation';
import type { AnnotatorOptions } from '../annotate/annotator';
import { PerfError, throwIfAborted } from '../base/errors';
import type { Warning } from '../base/warning';
import { withKindsMerged } from '../profile/core-kinds';
import { markInlinedFunctions } from '../profile/inlined-functions';
import type { ModelContents, ProfileEvent, ProfileModel } from '../profile/model';
import type { RecordSettings } from '../record/plan';
import { Session } from '../record/session';
import { Blend } from './blend';
import { Fading } from '../profile/fading';
import { Feed } from './feed';
import { checkedDecay, checkedInterval, type LiveOptions, recordOptionsOf } from './options';
import { LiveReader, READER_LIMITS } from './reader';

/** The first profile comes early, so that users need not wait a long interval to see that it works. */
const FIRST_PROFILE_MS = 1000;
/** The first few samples arrive early and would misrepresent the target, so the first profile waits for more. */
const FIRST_SAMPLES = { enough: 100, withinMs: 2500, lookEveryMs: 100 };

/** Records into a pipe and reads from it. At each interval, it blends the new samples with the fading older ones. */
export class LiveSession {
  /** Totals since the start, which do not fade. */
  readonly totals = { samples: 0, lost: 0 };
  /** The newest profile, whether or not `next` has returned it. */
  latest!: ProfileModel;
  /** These warnings hold for the whole run, so every profile repeats them. */
  readonly recorderWarnings: Warning[] = [];
  /** The events are enabled. While they are not, nothing fades. */
  sampling = true;
  private recorder!: Session;
  /** The last reader gets the new records. Earlier ones remain until they have delivered their last samples. */
  private readers: LiveReader[] = [];
  private sampleWarnings: Warning[] = [];
  private share: number;
  private step = 0;
  private isNew = false;
  /** The latest profile was withheld, so nobody has seen its samples and they must not fade yet. */
  private heldBack = false;
  private over = false;
  private failure: Error | undefined;
  private renewing: Promise<void> | undefined;
  private readonly waiters: (() => void)[] = [];
  private timer: NodeJS.Timeout | undefined;
  /** A timer that keeps the process alive while someone awaits a profile. All our other handles are unreferenced. */
  private readonly anchor = setInterval(() => undefined, 2 ** 30).unref();

  static async start(
    options: LiveOptions & { fallsBackToClock?: boolean },
    contents: ModelContents,
    settings: RecordSettings,
    limits = READER_LIMITS,
  ): Promise<LiveSession> {
    throwIfAborted(options.signal, 'the live profile');
    const [decay, intervalMs] = [checkedDecay(options.decay), checkedInterval(options.intervalMs)];
    const buildIdDirectory = options.buildIdDirectory ?? settings.get('buildid.dir');
    const session = new LiveSession({ ...options, decay, intervalMs, buildIdDirectory }, contents, limits);
    await session.begin(settings);
    return session;
  }

  private constructor(
    private readonly options: LiveOptions & { decay: number; intervalMs: number; fallsBackToClock?: boolean },
    private readonly contents: ModelContents,
    private readonly limits: typeof READER_LIMITS,
  ) {
    this.share = options.decay;
  }

  get decay(): number {
    return this.share;
  }

  set decay(share: number) {
    this.share = checkedDecay(share);
  }

  async setSampling(on: boolean): Promise<void> {
    await this.recorder.setSampling(on);
    this.sampling = on;
  }

  /** The newest profile that has not been returned yet. Undefined after the last one. */
  async next(): Promise<ProfileModel | undefined> {
    while (!this.isNew && !this.over) await this.change();
    if (this.failure) throw this.failure;
    const model = this.isNew ? this.latest : undefined;
    this.isNew = false;
    return model && withKindsMerged(model);
  }

  /** `choose` picks the events from the latest profile. */
  annotate(
    symbol: string,
    choose: (model: ProfileModel) => readonly ProfileEvent[],
    options: AnnotatorOptions,
  ): Annotation[] {
    if (this.over) throw new PerfError('ERR_CLOSED', 'the live profile has ended');
    return this.readers.at(-1)?.annotate(symbol, choose(withKindsMerged(this.latest)), options) ?? [];
  }

  async stop(): Promise<void> {
    this.end();
    while (!this.over) await this.change();
  }

  /** Like `stop`, but does not wait or keep the process alive. */
  end(): void {
    this.recorder.end('stop');
  }

  private change(): Promise<void> {
    this.anchor.ref();
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  private wake(): void {
    this.anchor.unref();
    for (const resolve of this.waiters.splice(0)) resolve();
  }

  private async begin(settings: RecordSettings): Promise<void> {
    const { options } = this;
    this.anchor.ref();
    let feed: Feed;
    try {
      feed = await Feed.open(async (output) => {
        const onWarning = (warning: Warning): void => void this.recorderWarnings.push(warning);
        const recording = { ...recordOptionsOf(options), signal: options.signal, output };
        this.recorder = await Session.start(recording, settings, {
          onWarning,
          fallsBackToClock: options.fallsBackToClock,
        });
      });
    } catch (error) {
      clearInterval(this.anchor);
      throw error;
    }
    this.renewing = this.read(feed);
    void this.finish();
    await this.renewing;
    this.renewing = undefined;
    if (this.failure) await this.stop();
    if (this.failure) throw this.failure;
    this.refresh();
    this.isNew = this.over;
    this.schedule(Math.min(this.options.intervalMs, FIRST_PROFILE_MS), FIRST_SAMPLES.withinMs);
  }

  private async read(feed: Feed): Promise<void> {
    try {
      const reader = await LiveReader.open(feed, this.contents, this.options, this.readers.at(-1));
      this.readers.push(reader);
      reader.done.catch((error: unknown) => {
        this.fail(error);
      });
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.failure ??= error as Error;
    this.end();
  }

  private schedule(ms: number, patienceMs = 0): void {
    if (!this.recorder.isRunning) return;
    this.timer = setTimeout(() => {
      this.refresh();
      if (!this.renewing && this.readers.at(-1)?.isFull(this.limits))
        this.renewing = this.renew().finally(() => (this.renewing = undefined));
      this.heldBack = this.totals.samples < FIRST_SAMPLES.enough && patienceMs > ms;
      if (this.heldBack) {
        this.isNew = false;
        this.schedule(FIRST_SAMPLES.lookEveryMs, patienceMs - ms);
      } else this.schedule(this.options.intervalMs);
    }, ms).unref();
  }

  private async renew(): Promise<void> {
    try {
      await this.read(await Feed.open((fd) => this.recorder.moveTo(fd)));
    } catch (error) {
      if (this.recorder.isRunning) this.fail(error);
    }
  }

  private refresh(): void {
    try {
      this.blend();
    } catch (error) {
      this.fail(error);
    }
  }

  private blend(): void {
    const fading = new Fading(this.sampling && !this.heldBack ? this.share : 1, ++this.step);
    const recent = this.readers.map((reader) => reader.take(fading));
    const newest = recent.at(-1);
    if (!newest) return;
    const blend = new Blend(newest);
    if (this.step > 1) blend.add(this.latest, fading);
    for (const model of recent) {
      blend.add(model);
      this.totals.samples += model.quality.samples;
      this.totals.lost += model.quality.lost;
    }
    markInlinedFunctions(blend.model);
    // During an interval without samples, such as a pause, keep the warnings about the samples that are still shown.
    const silent = blend.model.quality.samples > 0 ? undefined : newest;
    const described = recent.findLast(({ quality }) => quality.samples + quality.lost > 0) ?? silent;
    if (described) this.sampleWarnings = described.warnings;
    blend.model.warnings = [...this.recorderWarnings, ...this.sampleWarnings];
    const spent = this.readers.slice(0, -1).filter(({ ended }) => ended);
    for (const reader of spent) reader.close();
    this.readers = this.readers.filter((reader) => !spent.includes(reader));
    this.latest = blend.model;
    this.isNew = true;
    this.wake();
  }

  private async finish(): Promise<void> {
    await this.recorder.ended.catch((error: unknown) => {
      this.fail(error);
    });
    clearTimeout(this.timer);
    await this.renewing;
    await Promise.allSettled(this.readers.map(({ done }) => done));
    this.refresh();
    for (const reader of this.readers.splice(0)) reader.close();
    this.over = true;
    clearInterval(this.anchor);
    this.wake();
  }
}
