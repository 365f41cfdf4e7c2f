import { nativeArea } from './addon';

export interface V8Listener {
  /**
   * Logs the code of this thread's isolate, starting with what exists unless `onlyNew`. The first call in a process decides where the
   * log is: in `folder`, or in memory if that is ''. Gives 0 or -errno, which is -ENOTSUP for an unknown V8.
   */
  listen(folder: string, limitKb: number, onlyNew?: boolean): number;
  stopListening(): void;
  /**
   * Sets --interpreted-frames-native-stack for the process, for good: V8 could not serialise what was compiled meanwhile
   * without it. Only while listening, and only where V8 can bear it.
   */
  separateInterpretedFrames(): void;
  /** Makes V8 compile each function again at its next call. Only while listening, and only on the main thread. */
  dropBytecode(): void;
  /** For a thread that has time: makes room in a log that is nearly full, so that no other has to stop for that. */
  compactEarly(): void;
  /** Collects the garbage of this thread's heap alone, and shrinks it. With an unknown V8 it does nothing. */
  collectGarbage(): void;
  /** Whether this process has a V8 that the listener knows. */
  usable(): boolean;
  /** What to add to a time in the log to get the time on another clock, in nanoseconds. */
  clockOffset(clockid: number): bigint;
}

export function v8Listener(): V8Listener {
  return nativeArea('v8') as V8Listener;
}
