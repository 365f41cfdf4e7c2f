import { nativeArea } from './addon';
import type { Descriptors } from './descriptors';

/** Keeps its event open until it is closed or collected. */
export interface Stopwatch {
  /** Nanoseconds since the last call. -1 if the thread did not run for all that time, and periodically anyway. */
  lap(): number;
  close(): void;
}

interface StopwatchArea {
  create(descriptors: Descriptors, fd: number): Stopwatch;
}

/** `fd` is a task-clock event on the calling thread, which stays enabled. */
export const createStopwatch: StopwatchArea['create'] = (descriptors, fd) =>
  (nativeArea('stopwatch') as StopwatchArea).create(descriptors, fd);
