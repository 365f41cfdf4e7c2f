import { nativeArea } from './addon';

export interface Files {
  /** An exclusive flock(2) that does not wait. Gives 0 or -errno. Closing `fd`, or dying, releases it. */
  tryLock(fd: number): number;
  /** Like `tryLock`, but takes an fcntl(2) lock on the whole file, as lockf(3) does. */
  tryRecordLock(fd: number): number;
  /** mkfifo(3), accessible only to the owner. Gives 0 or -errno. */
  makeFifo(path: string): number;
  /** A blocking, close-on-exec pipe, or -errno. It holds `size` bytes if the user's limits allow that. */
  pipe(size?: number): { reader: number; writer: number } | number;
  /** sync(2). It blocks until every file system has been written out. */
  syncAll(): void;
}

export function files(): Files {
  return nativeArea('files') as Files;
}
