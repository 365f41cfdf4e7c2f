import type { EventSelector } from '../../events/spec';
import type { WorkloadOptions } from '../../system/workload';
import type { Breakdown } from '../counters/rows';

/**
 * Give one of `command`, `pid`, `tid` and `cpus`. With one of the last three, a `command` only sets how long counting
 * lasts.
 */
export interface StatOptions extends Partial<WorkloadOptions> {
  /** Count these running processes, with all their threads. Default: none. */
  pid?: number | readonly number[];
  /** Count these running threads. Default: none. */
  tid?: number | readonly number[];
  /** Count everything that runs on these CPUs: 'all', numbers, or a list such as '0-3,8'. Default: none. */
  cpus?: string | readonly number[];
  /** With `cpus`: count each of these cgroups apart. Names, or regular expressions that match them. Default: none. */
  cgroups?: readonly string[];
  /** Also give the counts of each thread, or with `cpus` of each CPU, core and so on. Default: only the totals. */
  breakdown?: Breakdown;
  /**
   * The events to count, in perf's syntax. An empty array measures time alone. Default: perf's set, unless there are
   * `metrics`.
   */
  events?: string | readonly EventSelector[];
  /** From 1 to 3: add more and more cache and TLB events. Default: 0. */
  detailed?: number;
  /** Metrics or groups of them, by name. Their events are counted too. Default: none. */
  metrics?: string | readonly string[];
  /** A folder of metrics and events in perf's JSON format. Default: the vendor's tables for this CPU. */
  metricTables?: string;
  /**
   * Add Intel's top-down events and their metrics: to level 1 or 2, or with true as deep as the processor goes.
   * Default: only with the default events, from Ice Lake on.
   */
  topdown?: boolean | number;
  /** Add the events and metrics of transactional memory. Default: false. */
  transactions?: boolean;
  /**
   * On a hybrid machine, count the processor's events on this kind of core only, such as 'atom'. Default: every kind.
   */
  cpuType?: string;
  /** Count every event only in user space, or only in the kernel. Default: as each event's modifiers say. */
  privilege?: 'user' | 'kernel';
  /** Count all the events over exactly the same time, as one group. Default: false. */
  group?: boolean;
  /** When events take turns on the counters, scale each count up to an estimate of the whole. Default: true. */
  scale?: boolean;
  /** Count the threads and processes that the target starts, too. Default: true. */
  inherit?: boolean;
  /** Share the counters of all events, or of those named, with other sessions, as the modifier `b` does. Default: false. */
  bpfCounters?: boolean | readonly string[];
  /** Where the sessions that share counters find each other. Default: /sys/fs/bpf/perf_node_attr_map. */
  bpfAttrMap?: string;
  /** Count only while the BPF programs with these ids run, on `cpus` or on all. Default: none. */
  bpfPrograms?: number | readonly number[];
  /** Run the command this many times, and give means and deviations. Default: 1. */
  repeat?: number;
  /** Awaited before each run, outside the measurement. */
  beforeRun?: () => unknown;
  /** Awaited after each run, outside the measurement. */
  afterRun?: () => unknown;
  /** Start counting this long after the command starts. Default: at once. */
  delayMs?: number;
  /** Also write the counts to this perf.data file, for `stat report`. Default: none. */
  output?: string;
  /** Stop after this long, and end the command. Default: no limit. */
  timeoutMs?: number;
  /** Stops the measurement and ends the command. The result then holds the counts so far. */
  signal?: AbortSignal;
}

/** One `-G` list, with a cgroup for each event in order. An empty name means no cgroup for that event. */
export interface CgroupList {
  names: readonly string[];
  /** How many entries of `events` came before this list on the command line. */
  selectorsBefore: number;
}

/** StatOptions, plus the options that only the command line and `statIntervals` use. */
export interface PlanOptions extends Omit<StatOptions, 'output'> {
  /** A path, or a descriptor for pipe mode. */
  output?: string | number;
  intervalMs?: number;
  intervalCount?: number;
  /** Set if `--control` switches the events on and off. The value is their initial state. */
  controlled?: 'on' | 'off';
  cgroupLists?: readonly CgroupList[];
  /** Give each CPU the sum of its core, for events with the `percore` term. */
  percoreOnEachCpu?: boolean;
  groupMetrics?: boolean;
  mergeMetrics?: boolean;
  smiCost?: boolean;
}
