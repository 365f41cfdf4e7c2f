import { nativeArea } from './addon';
import type { Descriptors } from './descriptors';

/** The counters that one read covers, and their index in `words`. See native/events/counter_reader.h for layouts. */
export type Channel =
  | { kind: 'lone' | 'group' | 'user-space-group'; at: number; fds: number[] }
  | { kind: 'thread-clocks' | 'process-clocks'; at: number };

/** A value computed natively: the increase of `words[valueAt]`, times `scale`. Its channel starts at `timesAt`. */
export interface PlainValue {
  valueAt: number;
  timesAt: number;
  scale: number;
}

/** Keeps its descriptors open until it is closed or collected. The functions may be called unbound. */
export interface CounterReader {
  read: () => void;
  /**
   * Like `read`, but may not refresh the times of a counter that was never multiplexed. It then stores each plain value
   * in `results`, or NaN if there is none or its counter has not run all the time since `base`.
   */
  readValues: () => void;
  /** The addon keeps pointers into `base` and `results`, so they must never be transferred. */
  setPlainValues: (values: readonly (PlainValue | undefined)[], base: BigUint64Array, results: Float64Array) => void;
  /** Whether any of the counters can be read without a system call right now. As a side effect, it reads them. */
  readsInUserSpace: () => boolean;
  close: () => void;
}

interface CountersArea {
  createReader(descriptors: Descriptors, words: BigUint64Array, channels: readonly Channel[]): CounterReader;
}

/** `words` is written to for as long as the reader is open, so it must never be transferred. */
export const createReader: CountersArea['createReader'] = (descriptors, words, channels) =>
  (nativeArea('counters') as CountersArea).createReader(descriptors, words, channels);
