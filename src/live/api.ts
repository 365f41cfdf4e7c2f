import type { Annotation } from '../annotate/annotation';
import type { AnnotatorOptions } from '../annotate/annotator';
import { checkCall } from '../base/option-types';
import { readSettings } from '../config/settings';
import { modelFor } from '../profile/core-kinds';
import { Profile } from '../profile/profile';
import { eventNamed } from '../profile/report/data';
import type { LiveOptions } from './options';
import type { LiveSession } from './session';

/** The recent samples, of which older ones count for less. It has no times, so it lacks the exports that need them. */
export type LiveProfile = Pick<
  Profile,
  'events' | 'quality' | 'warnings' | 'report' | 'toFlameGraph' | 'toFolded' | 'toPprof'
>;

/**
 * Gives a profile at each interval, and a last one when the target ends. One that is not fetched in time is skipped.
 * Leaving the loop stops it. It keeps the process alive only while a profile is awaited.
 */
export interface LiveProfiler extends AsyncIterable<LiveProfile>, AsyncDisposable {
  /** The samples that were taken and lost, from the start to the latest profile. */
  readonly totals: { samples: number; lost: number };
  /** As the option of this name. A change applies from the next profile on. */
  decay: number;
  /**
   * Shows where the samples of the latest profile fell within each function of this name.
   *
   * @example
   * await using profiler = await startLiveProfile({ pid: process.pid });
   * for await (const { quality } of profiler) if (quality.samples > 100) console.log(await profiler.annotate('parse'));
   */
  annotate(
    symbol: string,
    options?: AnnotatorOptions & {
      /** The event whose samples are shown. Default: the first. */
      event?: string;
    },
  ): Promise<Annotation[]>;
  /** Resumes sampling. */
  enable(): Promise<void>;
  /** Pauses sampling. Nothing fades meanwhile. */
  disable(): Promise<void>;
  /** Frees everything. May be called again. */
  stop(): Promise<void>;
}

/** Stops a session whose handle was garbage-collected, since nobody else can stop it. */
const forgotten = new FinalizationRegistry<LiveSession>((session) => {
  session.end();
});

class Handle implements LiveProfiler {
  readonly #session: LiveSession;

  constructor(session: LiveSession) {
    this.#session = session;
    forgotten.register(this, session);
  }

  get totals(): LiveProfiler['totals'] {
    return { ...this.#session.totals };
  }

  get decay(): number {
    return this.#session.decay;
  }

  set decay(share: number) {
    this.#session.decay = share;
  }

  annotate(symbol: string, options: AnnotatorOptions & { event?: string } = {}): Promise<Annotation[]> {
    return new Promise((resolve) => {
      const { event } = checkCall('LiveProfiler.annotate', options);
      resolve(this.#session.annotate(symbol, (model) => [eventNamed(modelFor(model, event), event)], options));
    });
  }

  enable(): Promise<void> {
    return this.#session.setSampling(true);
  }

  disable(): Promise<void> {
    return this.#session.setSampling(false);
  }

  stop(): Promise<void> {
    return this.#session.stop();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<LiveProfile, void> {
    try {
      for (let model; (model = await this.#session.next());) yield new Profile(model);
    } finally {
      await this.stop();
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

/**
 * Starts the sampling behind `perf-node top`, and resolves once samples are being taken. Samples are named on the
 * calling thread, so a service should run it in a worker, or use `startProfiler`.
 *
 * @example
 * for await (const profile of await startLiveProfile({ pid: process.pid, intervalMs: 500 })) {
 *   console.log(profile.quality.samples, profile.warnings);
 *   break; // leaving the loop stops it
 * }
 */
export async function startLiveProfile(options: LiveOptions = {}): Promise<LiveProfiler> {
  checkCall('startLiveProfile', options);
  const { LiveSession } = await import('./session');
  const sources = options.sourceLines ?? false;
  const contents = { stacks: true, addresses: sources, sources, timeline: false, branches: false, traces: false };
  return new Handle(await LiveSession.start(options, contents, readSettings(options)));
}
