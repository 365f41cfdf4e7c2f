import { type EventAttr, EventType } from '../system/attr';
import type { Token } from './token';

/** Events that the tool measures itself, with no descriptor. */
export type ToolEvent = 'duration_time' | 'user_time' | 'system_time';

/** A place in a function of a program or library. */
export interface Uprobe {
  file: Token;
  /** The function's name, or its link-time address. */
  name: Token;
  offset?: number;
  returns: boolean;
}

/** One event on one PMU, ready to open. */
export interface EventSpec {
  /**
   * The event as the caller wrote it, or its `name=`. A tracepoint glob gives each match its own key. Specs that one
   * piece of text spreads over several PMUs (uncore boxes, hybrid cores) share a key and an `origin`.
   */
  key: string;
  /** Equal for the specs whose counts add up to one result; `-e cs,cs` has two origins. */
  origin: number;
  /** What perf prints for it, such as `cpu_core/cycles/`. */
  name: string;
  /** The name was chosen with `name=`. */
  renamed?: boolean;
  /** The fields that the event text decides: type, configs, exclusions and precision. The command adds the rest. */
  attr: EventAttr;
  /** The sysfs PMU, where the text named one or the machine is hybrid. */
  pmu?: string;
  /** The only CPUs that the PMU can be opened on, from its `cpumask` or `cpus` file. */
  cpus?: readonly number[];
  /** The PMU has a `cpumask`: it counts a package or the like, never a task. */
  uncore?: boolean;
  /** One of several core PMUs, so it runs only while the task is on `cpus`. */
  hybrid?: boolean;
  /** Multiplies the raw count to give `unit`. The clocks have 1e-6 and 'msec'. */
  scale: number;
  unit: string;
  /** The alias counts once per package, whichever CPU reads it. */
  perPackage?: boolean;
  /** The alias reports a current value, not a running total. */
  snapshot?: boolean;
  /** The period that its vendor's table suggests. */
  usualPeriod?: bigint;
  /** A metric divides this event by others on the same kind of core, which may have been multiplexed differently. */
  feedsMetric?: boolean;
  /** A warning for the user that the encoding may be wrong. */
  warning?: string;
  tool?: ToolEvent;
  /** The text chose among user, kernel and hypervisor, so no fallback may change that. */
  explicitPrivilege?: boolean;
  /** Modifier P: use the highest `preciseIp` that opens. */
  preciseMax?: boolean;
  /** Modifier S: samples carry the group's counts. */
  sampleRead?: boolean;
  /** Modifier b. */
  bpfCounter?: boolean;
  /** Present if the event was written as `uprobe:FILE:FUNCTION`. */
  uprobe?: Uprobe;
  /** Whether the event is a tracepoint that somebody defined in uprobe_events. */
  isDefinedUprobe?: boolean;
  /** A tracepoint filter. */
  filter?: string;
  /** The bytes of stack that each sample copies for the recorder's own use. The copy is not stored in the file. */
  borrowedStack?: number;
  /** It counts only the tasks of this cgroup. */
  cgroup?: string;
  terms: EventTerms;
}

/** Terms that steer a command rather than select the event. */
export interface EventTerms {
  period?: bigint;
  freq?: bigint;
  time?: boolean;
  callGraph?: string;
  stackSize?: number;
  maxStack?: number;
  branchType?: string;
  inherit?: boolean;
  overwrite?: boolean;
  percore?: boolean;
  auxOutput?: boolean;
  auxSampleSize?: number;
  maxEvents?: number;
  metricId?: string;
}

/** Events that the kernel schedules together. An event outside braces is a group of one. */
export interface EventGroup {
  /** The leader comes first. */
  members: EventSpec[];
  /** Written in braces. */
  braced: boolean;
  name?: string;
  /** Modifier W: count the members apart if they do not fit together. */
  weak: boolean;
  /** A warning for the user that the braced events had to be split into several groups. Set on the first of them. */
  warning?: string;
}

/** Event text in perf's syntax. With a `filter` for its tracepoints, the text must end in a tracepoint. */
export type EventSelector =
  | string
  | {
      event: string;
      filter?: string;
      /** The text is in libpfm4's syntax, as for `--pfm-events`. */
      syntax?: 'libpfm4';
    };

/** Whether it is a tracepoint or a uprobe. Every hit of these matters, and closing one takes tens of milliseconds. */
export const isTracing = ({ attr, uprobe }: EventSpec): boolean =>
  attr.type === EventType.tracepoint || uprobe !== undefined;
