// Many files are only tried, and one that cannot be opened counts as absent. That is wrong where the system ran short of
// something, so those failures are noted here, for shortage.ts to name in place of a fault of the file.
import { Errno } from './errno';

const SHORTAGES = new Set<number>([Errno.EMFILE, Errno.ENFILE, Errno.ENOMEM, Errno.ENOSPC, Errno.EDQUOT]);

/** Of this thread. `current` is the errno if the very last attempt met a shortage, and `latest` that of the last which did. */
export const shortages = { count: 0, latest: 0, current: 0 };

export function shortageErrno(error: unknown): number | undefined {
  const errno = Math.abs((error as NodeJS.ErrnoException | undefined)?.errno ?? 0);
  return SHORTAGES.has(errno) ? errno : undefined;
}

/** Gives undefined on any failure. */
export function attempt<Result>(open: () => Result): Result | undefined {
  shortages.current = 0;
  try {
    return open();
  } catch (error) {
    const errno = shortageErrno(error);
    if (errno !== undefined) Object.assign(shortages, { count: shortages.count + 1, latest: errno, current: errno });
    return undefined;
  }
}
