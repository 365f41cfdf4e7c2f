import type { EventSelector } from '../../events/spec';
import type { WorkloadOptions } from '../../system/workload';
import type { Breakdown } from '../counters/rows';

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
  /** With `cpus`: count each of these cgroups apart. Names, or regular expressions that match them. */
  cgroups?: readonly string[];
  /** Also give the counts of each thread of `pid`, `tid` or all CPUs, or of each CPU, core and so on of `cpus`. */
  breakdown?: Breakdown;
  /** In perf's syntax. Default: perf's set, unless there are metrics. An empty array measures time alone. */
  events?: string | readonly EventSelector[];
  /** From 1 to 3: add more and more cache and TLB events. */
  detailed?: number;
  /** Metrics or groups of them, by name. Their events are counted too. */
  metrics?: string | readonly string[];
  /** A folder of a vendor's metrics and events, in perf's JSON format, in place of the tables for this CPU. */
  metricTables?: string;
  /** Add the kernel's top-down events and their metrics: to level 1 or 2, or as deep as the processor goes. */
  topdown?: boolean | number;
  /** Add the events and metrics of transactional memory. */
  transactions?: boolean;
  /** On a hybrid machine, count the processor's events on this kind of core only, such as 'atom'. */
  cpuType?: string;
  /** Count every event in this mode only, whatever its modifiers say. */
  privilege?: 'user' | 'kernel';
  /** Schedule all the events together. */
  group?: boolean;
  /** Estimate the whole of a multiplexed count. Default: true. */
  scale?: boolean;
  /** Count the threads and processes that the target starts, too. Default: true. */
  inherit?: boolean;
  /** Run the command this many times, and give means and deviations. */
  repeat?: number;
  /** Awaited around each run, outside the measurement. */
  beforeRun?: () => unknown;
  afterRun?: () => unknown;
  /** Start counting this long after the command. */
  delayMs?: number;
  /** Also write the counts to this perf.data file, for `stat report`. */
  output?: string;
  /** Stop after this long, and end the command. */
  timeoutMs?: number;
  /** Stops the measurement and ends the command. The result then holds the counts so far. */
  signal?: AbortSignal;
}

/** A list of cgroups for the events in turn, as `-G` gives it. An empty name leaves its event unlimited. */
export interface CgroupList {
  names: readonly string[];
  /** How many entries of `events` were written before it. */
  selectorsBefore: number;
}

/** With what only the command line and `statIntervals` ask for. */
export interface PlanOptions extends Omit<StatOptions, 'output'> {
  /** A path, or a descriptor for pipe mode. */
  output?: string | number;
  intervalMs?: number;
  intervalCount?: number;
  /** Something outside switches the events on and off, and they start like this. */
  controlled?: 'on' | 'off';
  cgroupLists?: readonly CgroupList[];
  /** Give each CPU the sum of its core, for events with the `percore` term. */
  percoreOnEachCpu?: boolean;
  groupMetrics?: boolean;
  mergeMetrics?: boolean;
  smiCost?: boolean;
}
