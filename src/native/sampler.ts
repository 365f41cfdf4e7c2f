import { nativeArea } from './addon';
import type { Channel } from './counters';
import type { Descriptors } from './descriptors';

/** A thread that reads counters at each multiple of an interval. It ends on `stop`, or when it is collected. */
export interface Sampler {
  /** Copies out the oldest reading, and returns how long after the start it was made. */
  take(words: BigUint64Array): number | undefined;
  /** What has been read can still be taken. */
  stop(): void;
}

export interface Schedule {
  /** By process.hrtime.bigint(). */
  startNs: bigint;
  intervalNs: number;
  /** While this many readings wait, no more are made. */
  mostWaiting: number;
}

interface SamplerArea {
  Sampler: new (
    descriptors: Descriptors,
    channels: readonly Channel[],
    plan: Schedule & { wordCount: number },
  ) => Sampler;
}

/** The channels must be of the kinds 'lone' and 'group'. */
export function startSampler(
  descriptors: Descriptors,
  channels: readonly Channel[],
  wordCount: number,
  schedule: Schedule,
): Sampler {
  return new (nativeArea('sampler') as SamplerArea).Sampler(descriptors, channels, { ...schedule, wordCount });
}
