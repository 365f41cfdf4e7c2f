import { nativeArea } from './addon';
import type { Descriptors } from './descriptors';

/** What one read covers, and the word at which it goes. native/events/counter_reader.h has the layouts. */
export type Channel =
  | { kind: 'lone' | 'group' | 'user-space-group'; at: number; fds: number[] }
  | { kind: 'thread-clocks' | 'process-clocks'; at: number };

/** The increase of the word at `valueAt`, times `scale`. `timesAt` is the start of its channel. */
export interface PlainValue {
  valueAt: number;
  timesAt: number;
  scale: number;
}

/** Keeps its descriptors open until it is closed or collected. The functions need no `this`. */
export interface CounterReader {
  read: () => void;
  /**
   * Like `read`, but the times of a counter that was never multiplexed may be old. It then stores each of the plain
   * values, or NaN where there is none or its counter has not run all the time since `base`.
   */
  readValues: () => void;
  /** Neither array may ever be transferred. */
  setPlainValues: (values: readonly (PlainValue | undefined)[], base: BigUint64Array, results: Float64Array) => void;
  /** Whether some of the counters can just now be read with no system call. It reads those. */
  readsInUserSpace: () => boolean;
  close: () => void;
}

interface CountersArea {
  createReader(descriptors: Descriptors, words: BigUint64Array, channels: readonly Channel[]): CounterReader;
}

/** `words` is written to for as long as the reader is open, so it must never be transferred. */
export const createReader: CountersArea['createReader'] = (descriptors, words, channels) =>
  (nativeArea('counters') as CountersArea).createReader(descriptors, words, channels);
