import type { Annotation } from '../annotate/annotation';
import type { AnnotatorOptions } from '../annotate/annotator';
import { checkCall } from '../base/option-types';
import { readSettings } from '../config/settings';
import { modelFor } from '../profile/core-kinds';
import { Profile } from '../profile/profile';
import { eventNamed } from '../profile/report/data';
import type { LiveOptions } from './options';
import type { LiveSession } from './session';

/** The recent samples, of which the older count for less. They have no times, which the other formats need. */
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
  /** Where the samples of the latest profile fell within each function of this name. `event` defaults to the first. */
  annotate(symbol: string, options?: AnnotatorOptions & { event?: string }): Promise<Annotation[]>;
  /** Resumes sampling. */
  enable(): Promise<void>;
  /** Pauses sampling. Nothing fades meanwhile. */
  disable(): Promise<void>;
  /** Frees everything. May be called again. */
  stop(): Promise<void>;
}

/** One that nobody can stop any more stops by itself. */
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

/** Resolves once samples are being taken. */
export async function startLiveProfile(options: LiveOptions = {}): Promise<LiveProfiler> {
  checkCall('startLiveProfile', options);
  const { LiveSession } = await import('./session');
  const sources = options.sourceLines ?? false;
  const contents = { stacks: true, addresses: sources, sources, timeline: false, branches: false, traces: false };
  return new Handle(await LiveSession.start(options, contents, readSettings(options)));
}
