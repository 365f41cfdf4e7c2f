import type { Work } from '../profile/attribution';
import type { ProfileQuality } from '../profile/model';
import type { Stall } from '../profile/stalls';

/** Every percentage is of all the samples of the event, unless it says otherwise. */
export interface SummaryFunction {
  name: string;
  /** The script in which it starts. Native code has a `binary` instead. */
  file: string | null;
  line: number | null;
  binary: string | null;
  package: string | null;
  /** Its own code, and the native code, built-in functions and modules of Node that it calls. */
  percent: number;
  /** With the other functions that it calls too. */
  totalPercent: number;
  /** What `percent` is made of. */
  categories: Partial<Record<Work, number>>;
  /** The hottest first. `text` is null where the source is not at hand, or was not wanted. */
  lines: { line: number; percent: number; text: string | null }[];
  /**
   * The function that most of `percent` came through, and the line of that call. Its own `percent` is a share of this
   * function's.
   */
  caller: { name: string; file: string | null; line: number | null; percent: number } | null;
}

export interface SummaryPackage {
  name: string;
  /** Its part of the category 'dependencies'. */
  percent: number;
  /** All that is charged to its functions, whatever the category. */
  chargedPercent: number;
}

export interface EventLoop {
  pid: number;
  tid: number;
  /** The share of the time in which it was not waiting for events. Blocked counts as busy. */
  busyPercent: number;
  turns: number;
  /** The time for which it was paused to collect garbage. Null unless the event measures time. */
  gcMs: number | null;
}

/** The data of `perf-node summary --json`. Fields may be added without a change of `version`. */
export interface Summary {
  version: 1;
  event: string;
  durationMs: number;
  /** The CPU time of all threads together. Null unless the event measures time. */
  cpuMs: number | null;
  /** The percentage of each kind of work. They add up to 100. `kernel` is null where the kernel was not sampled. */
  categories: Record<Exclude<Work, 'kernel'>, number> & { kernel: number | null };
  /** The heaviest first. */
  functions: SummaryFunction[];
  packages: SummaryPackage[];
  /** The busiest first. Null, like `stalls`, if no loop was watched. For a Node program a warning says why. */
  eventLoops: EventLoop[] | null;
  stallMs: number;
  /** The longest first. */
  stalls: Stall[] | null;
  quality: ProfileQuality;
  /** Whatever could change the conclusion. */
  warnings: string[];
}
