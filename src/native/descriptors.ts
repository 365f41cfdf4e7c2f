import { nativeArea } from './addon';

/**
 * Owns perf event descriptors, and closes them on `closeAll`, on garbage collection and when its worker ends.
 * Methods that return a number give -errno on failure.
 */
export interface Descriptors {
  /** perf_event_open(2), always close-on-exec. `probedFd` makes it a uprobe in that file, and rules out `inherit`. */
  open(attr: Uint8Array, pid: number, cpu: number, groupFd: number, flags: number, probedFd?: number): number;
  /** Writes `command` to uprobe_events when all descriptors opened after this are closed, even if we are killed. */
  removeProbeOnClose(uprobeEventsFd: number, command: string): number;
  enable(fd: number): number;
  disable(fd: number): number;
  setFilter(fd: number, filter: string): number;
  /** The id that the kernel puts in this event's records. */
  id(fd: number): bigint;
  close(fd: number): void;
  closeAll(): void;
  /** Closes on another thread, because the kernel takes tens of milliseconds to release each tracepoint. */
  closeAllLater(onClosed: () => void): void;
}

/** Every perf_event_open goes through this. Tests replace `create` to simulate errors that the kernel will not give. */
export const descriptors = {
  create(): Descriptors {
    return new (nativeArea('descriptors') as { Descriptors: new () => Descriptors }).Descriptors();
  },
};
