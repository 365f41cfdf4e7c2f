import { nativeArea } from './addon';
import type { Descriptors } from './descriptors';

/** What one read covers, and the word at which it goes. native/events/counter_reader.h has the layouts. */
export type Channel =
  | { kind: 'lone' | 'group' | 'user-space-group'; at: number; fds: number[] }
  | { kind: 'thread-clocks' | 'process-clocks'; at: number };

/** Keeps its descriptors open until it is closed or collected. The functions need no `this`. */
export interface CounterReader {
  read: () => void;
  /** Like `read`, but the times of a counter that was never multiplexed may be old. */
  readValues: () => void;
  close: () => void;
}

interface CountersArea {
  createReader(descriptors: Descriptors, words: BigUint64Array, channels: readonly Channel[]): CounterReader;
}

/** `words` is written to for as long as the reader is open, so it must never be transferred. */
export const createReader: CountersArea['createReader'] = (descriptors, words, channels) =>
  (nativeArea('counters') as CountersArea).createReader(descriptors, words, channels);
