// Many files are optional, and one that cannot be opened counts as absent. That is misleading if the system ran out of
// descriptors, memory or space. Such failures are noted here, so that shortage.ts can report the real cause.
import { Errno } from './errno';

const SHORTAGES = new Set<number>([Errno.EMFILE, Errno.ENFILE, Errno.ENOMEM, Errno.ENOSPC, Errno.EDQUOT]);

/**
 * The shortages that this thread has met. `latest` is the errno of the most recent one. `current` is the same if it
 * happened in the last `attempt`, and otherwise 0.
 */
export const shortages = { count: 0, latest: 0, current: 0 };

export function shortageErrno(error: unknown): number | undefined {
  const errno = Math.abs((error as NodeJS.ErrnoException | undefined)?.errno ?? 0);
  return SHORTAGES.has(errno) ? errno : undefined;
}

/** Runs `open`, and returns undefined if it throws. A failure caused by a shortage is noted in `shortages`. */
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
