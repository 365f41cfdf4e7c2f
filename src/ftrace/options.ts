import type { WorkloadOptions } from '../system/workload';

export const TRACERS = ['function_graph', 'function'] as const;
/** 'function_graph' nests and times the calls, and 'function' lists them. */
export type Tracer = (typeof TRACERS)[number];

/**
 * What to trace is one of `command`, `pid`, `tid` and `cpus`. Beside one of the last three, `command` only says for
 * how long. Functions are the kernel's, by name or by a pattern such as `vfs_*`.
 */
export interface FtraceOptions extends Partial<WorkloadOptions> {
  /** Gets the kernel's text as it comes, starting with the titles of the columns. */
  onText: (text: string) => void;
  /** Running processes, with the threads that they have now. Default: none. */
  pid?: number | readonly number[];
  /** Running threads. Default: none. */
  tid?: number | readonly number[];
  /** Everything that runs on these CPUs: 'all', numbers, or a list such as '0-3,8'. Default: none. */
  cpus?: string | readonly number[];
  /** Trace the threads and processes that the target starts, too. Default: false. */
  inherit?: boolean;
  /** Default: 'function' if only `functions` or `skipFunctions` choose what to trace, and else 'function_graph'. */
  tracer?: Tracer;
  /** Trace only these. Default: all. */
  functions?: readonly string[];
  /** Leave out these. Default: none. */
  skipFunctions?: readonly string[];
  /** Trace only these and what they call. Default: all. */
  graphFunctions?: readonly string[];
  /** Leave out these and what they call. Default: none. */
  skipGraphFunctions?: readonly string[];
  /** For 'function': add the kernel's stack to each call. Default: false. */
  kernelStacks?: boolean;
  /** For 'function': add whether interrupts and preemption were off. Default: false. */
  irqInfo?: boolean;
  /** For 'function_graph': count the time asleep in durations. Default: true. */
  sleepTime?: boolean;
  /** For 'function_graph': include interrupt handlers. Default: true. */
  irqs?: boolean;
  /** For 'function_graph': add the task and the time to each line. Default: false. */
  showTasks?: boolean;
  /** For 'function_graph': name the function at each closing brace. Default: false. */
  showTails?: boolean;
  /** For 'function_graph': show only calls that took longer. Default: 0. */
  thresholdUs?: number;
  /** For 'function_graph': follow calls only this deep. Default: no limit. */
  maxDepth?: number;
  /** The size of the kernel's buffer for each CPU. Default: the kernel's. */
  bufferBytes?: number;
  /** Start tracing this long after the command. Default: at once. */
  delayMs?: number;
  /** Stop after this long, and end the command. Default: no limit. */
  timeoutMs?: number;
  /** Stops tracing and ends the command. */
  signal?: AbortSignal;
}

/** How the tracing went. */
export interface FtraceResult {
  /** The one that was used. */
  tracer: Tracer;
  /** False where the kernel has this tracer, or one of its options, only at the top of tracefs. */
  hadOwnInstance: boolean;
  /** Overwritten in the kernel's buffer before they were read. */
  lostEvents: number;
  /** Of a command that ended by itself; otherwise null. */
  exitCode: number | null;
  /** The signal that ended the command, or null. */
  signal: string | null;
  /** What to know about the trace; usually nothing. */
  warnings: string[];
}

/** Which functions to list. */
export interface FtraceFunctionsOptions {
  /** Patterns joined by `|`, `&` and `!`. Default: all. */
  filter?: string;
}
