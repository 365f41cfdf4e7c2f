import { nativeArea } from './addon';

/**
 * Owns perf event descriptors, and closes them on `closeAll`, on garbage collection and when its worker ends.
 * Methods that return a number give -errno on failure.
 */
export interface Descriptors {
  /** perf_event_open(2), always close-on-exec. With `probedFd`, it is a uprobe in that file, and must not be inherited. */
  open(attr: Uint8Array, pid: number, cpu: number, groupFd: number, flags: number, probedFd?: number): number;
  /** Writes `command` to uprobe_events once the descriptors opened from now on are closed, also if we are killed. */
  removeProbeOnClose(uprobeEventsFd: number, command: string): number;
  enable(fd: number): number;
  disable(fd: number): number;
  setFilter(fd: number, filter: string): number;
  /** The id that the kernel puts in this event's records. */
  id(fd: number): bigint;
  close(fd: number): void;
  closeAll(): void;
  /** Off the event loop, since the kernel takes tens of milliseconds to let go of each tracepoint. */
  closeAllLater(onClosed: () => void): void;
}

/** The seam in front of perf_event_open: tests replace `create` to reach errors that a kernel will not give. */
export const descriptors = {
  create(): Descriptors {
    return new (nativeArea('descriptors') as { Descriptors: new () => Descriptors }).Descriptors();
  },
};
