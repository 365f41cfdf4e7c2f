import { nativeArea } from './addon';
import type { Channel } from './counters';
import type { Descriptors } from './descriptors';

/** A thread that reads counters at each multiple of an interval. It ends on `stop`, or when it is collected. */
export interface Sampler {
  /** Copies out the oldest reading, and returns its time since the start. Undefined if none is waiting. */
  take(words: BigUint64Array): number | undefined;
  /** Readings that were already made can still be taken afterwards. */
  stop(): void;
}

export interface Schedule {
  /** On the clock of process.hrtime.bigint(). */
  startNs: bigint;
  intervalNs: number;
  /** The thread skips readings while this many are waiting to be taken. */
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
