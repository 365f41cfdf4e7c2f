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
  /** What the text alone decides: type, configs, exclusions, precision. The command adds the rest. */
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
  /** The alias is a level, not a running total. */
  snapshot?: boolean;
  /** The period that its vendor's table suggests. */
  usualPeriod?: bigint;
  /** A metric divides it by other events of its kind of core, which may have had other turns on the PMU. */
  feedsMetric?: boolean;
  /** For the user: a doubt about its encoding. */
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
  /** Its samples bring this many bytes of stack for the recorder's own use. They are never stored. */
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
  /** For the user: the braces held events that cannot be scheduled together, and this is the first of the parts. */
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

/** A tracepoint or a uprobe. Each hit is of interest, and the kernel takes tens of milliseconds to close the event. */
export const isTracing = ({ attr, uprobe }: EventSpec): boolean =>
  attr.type === EventType.tracepoint || uprobe !== undefined;
