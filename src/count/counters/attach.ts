import type { CounterSet } from './counter-set';

/** How long to go on trying for a moment in which no thread starts. */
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
 * A thread that starts meanwhile has counters only if its creator had them already, and nothing tells which it is:
 * opening on it might count it twice, and not opening might miss it. So the attempt is made again.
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
