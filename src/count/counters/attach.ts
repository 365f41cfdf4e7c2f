import type { CounterSet } from './counter-set';

/** How long to keep retrying in the hope that no thread starts during an attempt. */
const PATIENCE_MS = 200;
const MIN_ATTEMPTS = 3;

export interface Attachment {
  set: CounterSet;
  /** Present when some threads may be missing from the counts. */
  warning?: string;
}

/**
 * Opens inherited counters on every thread of a running process, each thread once.
 *
 * A thread that starts meanwhile inherits counters only if its creator already had them, and we cannot tell whether it
 * did. Opening on it might count it twice, and skipping it might miss it, so we start again.
 */
export function attachToThreads(
  listThreads: () => number[],
  open: (threads: readonly number[], isLastAttempt: boolean) => CounterSet,
): Attachment {
  const deadline = Date.now() + PATIENCE_MS;
  for (let attempt = 1; ; attempt++) {
    const isLastAttempt = attempt >= MIN_ATTEMPTS && Date.now() > deadline;
    const known = new Set(listThreads());
    const set = open([...known], isLastAttempt);
    const newcomers = listThreads().filter((tid) => !known.has(tid));
    if (newcomers.length === 0) return { set };
    if (isLastAttempt) {
      return {
        set,
        warning: `threads kept starting while the counters were opened; ${newcomers.length} may be uncounted`,
      };
    }
    set.close();
  }
}
