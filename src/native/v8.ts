import { nativeArea } from './addon';

export interface V8Listener {
  /**
   * Logs the code of this thread's isolate, starting with what exists unless `onlyNew`. The first call in a process decides where the
   * log is: in `folder`, or in memory if that is ''. Gives 0 or -errno, which is -ENOTSUP for an unknown V8.
   */
  listen(folder: string, limitKb: number, onlyNew?: boolean): number;
  /**
   * Call it before `listen`. If it gives true, the recorder reads this heap, and until that reader needs help only
   * WebAssembly is logged. The thread then waits for the reader as it ends, which takes a few milliseconds.
   */
  standBy(folder: string): boolean;
  stopListening(): void;
  /**
   * Sets --interpreted-frames-native-stack for the whole process. It is never unset, because V8 could then not
   * serialise the code compiled in between. Does nothing unless we are listening and V8 supports it.
   */
  separateInterpretedFrames(): void;
  /** Makes V8 compile each function again at its next call. Only while listening, and only on the main thread. */
  dropBytecode(): void;
  /** Makes room in a nearly full log. Call it from an idle thread, so that a busy one need not stop for that. */
  compactEarly(): void;
  /** Collects the garbage of this thread's heap alone, and shrinks it. With an unknown V8 it does nothing. */
  collectGarbage(): void;
  /** Keeps TurboFan away from the code of this thread alone. On Node 20 it does nothing. */
  optimiseLess(): void;
  /** Whether this process has a V8 that the listener knows. */
  usable(): boolean;
  /** What to add to a time in the log to get the time on another clock, in nanoseconds. */
  clockOffset(clockid: number): bigint;
}

export function v8Listener(): V8Listener {
  return nativeArea('v8') as V8Listener;
}
