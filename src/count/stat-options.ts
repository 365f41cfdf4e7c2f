import type { EventSelector } from '../events/spec';
import type { WorkloadOptions } from '../system/workload';

/**
 * What to count is one of `command`, `pid`, `tid` and `cpus`. Beside one of the last three, `command` is not the
 * target: it only says for how long.
 */
export interface StatOptions extends Partial<WorkloadOptions> {
  /** Running processes, with all their threads. */
  pid?: number | readonly number[];
  tid?: number | readonly number[];
  /** Everything that runs on these CPUs: 'all', numbers, or a list such as '0-3,8'. */
  cpus?: string | readonly number[];
  /** In perf's syntax. Default: perf's set. An empty array measures time alone. */
  events?: string | readonly EventSelector[];
  /** From 1 to 3: add more and more cache and TLB events. */
  detailed?: number;
  /** Count the threads and processes that the target starts, too. Default: true. */
  inherit?: boolean;
  /** Run the command this many times, and give means and deviations. */
  repeat?: number;
  /** Stop after this long, and end the command. */
  timeoutMs?: number;
  /** Stops the measurement and ends the command. The result then holds the counts so far. */
  signal?: AbortSignal;
}
