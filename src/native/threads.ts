// Types for the addon's native/unwind/threads/.
import { nativeArea } from './addon';
import { type StackRegion, unwindArea } from './unwind';

export interface ThreadState {
  /** For `unwindThread`. */
  registers: Uint8Array;
  sp: number;
}

export interface ThreadSnapshot extends ThreadState {
  regions: StackRegion[];
}

/** What dwfl_getthreads tells of a process, with the registers of each thread's first frame. */
interface ThreadList {
  pid: number;
  threads: (ThreadState & { tid: number })[];
  /** The reason, if `threads` is empty. */
  error: string;
}

interface ThreadsArea {
  /**
   * Stops a thread, copies up to `copySize` bytes from its stack pointer and from each of `otherStacks`, and resumes
   * it. The call blocks, and returns an errno on failure.
   */
  snapshot(
    tid: number,
    patienceMs: number,
    copySize: number,
    mappingEnds: Float64Array,
    otherStacks: Float64Array,
  ): ThreadSnapshot | number;
  ofCore(fd: number, elfMachine: number): ThreadList;
  ofSnapshots(pid: number, snapshots: readonly (ThreadState & { tid: number })[]): ThreadList;
}

export function threadsArea(): ThreadsArea {
  unwindArea();
  return nativeArea('threads') as ThreadsArea;
}
