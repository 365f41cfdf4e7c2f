import type { ConfigOption } from '../config/settings';
import type { EventSelector } from '../events/spec';
import type { WorkloadOptions } from '../system/workload';

/** What to record. With none of these, it is the calling process. */
export interface RecordTarget extends Partial<WorkloadOptions> {
  /**
   * Record these running processes. With this, `tid` or `cpus`, a `command` only sets how long the recording lasts.
   * Default: none.
   */
  pid?: number | readonly number[];
  /** Record these running threads. Default: none. */
  tid?: number | readonly number[];
  /** With `pid`: also the processes that descend from them, such as the workers of a cluster. Default: false. */
  tree?: boolean;
  /** Record everything that runs on these CPUs: 'all', numbers, or a list such as '0-3,8'. Default: none. */
  cpus?: string | readonly number[];
  /**
   * Record only the tasks of a cgroup. Give one for all events, or one for each in order, where '' is no cgroup.
   * Default: none.
   */
  cgroups?: readonly string[];
  /** Follow new threads and child processes. Default: true, except with `tid`. */
  inherit?: boolean;
  /**
   * Use one ring buffer for each thread rather than each CPU. New threads and processes are then not followed. Default:
   * false.
   */
  perThread?: boolean;
}

/** When a sample is taken, and what it holds. */
export interface SampleOptions {
  /** The events to sample, in perf's syntax. Default: cycles, or cpu-clock where cycles cannot be sampled. */
  events?: string | readonly EventSelector[];
  /** Samples a second. Default: 4000, or 999 with `callGraph: 'auto'`, and every hit of a tracepoint or breakpoint. */
  frequency?: number | 'max';
  /** Fail rather than lower a frequency that the kernel forbids. Default: false. */
  strictFrequency?: boolean;
  /** Take a sample each time the event has happened this often. Default: sample by `frequency`. */
  period?: number | bigint;
  /**
   * How to record stacks: 'auto[,bytes]', 'fp[,depth]', 'dwarf[,bytes]' or 'lbr'. Use 'auto' for Node. True is the
   * configured method, or 'fp'. Default: no stacks.
   */
  callGraph?: boolean | string;
  /** Record taken branches of these kinds, such as 'any' or 'any_call,u'. Default: none. */
  branchFilter?: string;
  /** Add these user-space registers to each sample, or with true all of them. Default: none. */
  userRegisters?: true | readonly string[];
  /**
   * The optional fields of a sample, to add or to leave out. Default: the time, and those that the event and target
   * need.
   */
  fields?: Partial<Record<SampleField, boolean>>;
  /** Sample only in user space, or only in the kernel. Default: as each event's modifiers say. */
  privilege?: 'user' | 'kernel';
  /** Keep only this part of each stack. Default: both. */
  callchainPart?: 'user' | 'kernel';
  /**
   * The clock of the timestamps, such as 'monotonic' or 'boottime', or its number. Default: 'monotonic', or with `js:
   * false` the kernel's own clock.
   */
  clock?: string | number;
  /** Record each context switch. Default: false. */
  switchEvents?: boolean;
  /** Note the counts of each thread that inherited the events as it exits. `readTasks` gives them. Default: false. */
  threadCounts?: boolean;
  /**
   * Also sample the stack whenever a thread leaves the CPU, so that waiting can be measured. It implies `callGraph:
   * 'auto'`. Default: false.
   */
  offCpu?: boolean;
  /**
   * Watch event loops for stalls of this length, and read the stack of one that is blocked. It implies `callGraph:
   * 'auto'`. Default: a recording of other processes that has stacks notes stalls, but reads no blocked stack.
   */
  stallMs?: number;
}

export type SampleField =
  | 'time'
  | 'period'
  | 'cpu'
  | 'identifier'
  | 'address'
  | 'physicalAddress'
  | 'dataPageSize'
  | 'codePageSize'
  | 'weight'
  | 'transaction'
  | 'raw'
  | 'cgroup';

/** Where the records go. */
export interface OutputOptions {
  /** A path, or a descriptor to write pipe mode to. Default: 'perf.data'. */
  output?: string | number;
  /** Compress with zstd at a level from 1 to 22; true is 1. Default: false. */
  compression?: boolean | number;
  /**
   * Pages in each ring buffer, rounded up to a power of two. With `overwrite`, how much is kept for each ring. Default:
   * 1 MB, or up to 16 MB when samples carry a copy of the stack.
   */
  mmapPages?: number;
  /**
   * Empty the ring buffers with several threads: one for each 'cpu' (or true), 'core', 'package' or 'numa' node. In
   * '0-3/3:4-7/4', one thread reads CPUs 0 to 3 and runs on CPU 3, and another reads 4 to 7 and runs on 4. The output
   * is still one file. Default: false.
   */
  threads?: boolean | string;
  /** Stop once the data is this many bytes. Default: no limit. */
  maxSize?: number;
  /**
   * Start a new file on `dump()`, and after this much data or time. Each file's name ends with the time. Default: one
   * file.
   */
  switchOutput?: true | { bytes?: number; ms?: number };
  /** With `switchOutput`, delete all but this many of the newest files. Default: keep all. */
  maxFiles?: number;
  /** End the file's name with the time. Default: false. */
  timestampFilename?: boolean;
  /**
   * A flight recorder: keep the newest samples in memory, and write them only on `dump()` and at the end. Default:
   * false.
   */
  overwrite?: boolean;
  /**
   * 'no-cache' lists the build ids of the binaries in the file, and 'cache' also copies the binaries to the build-id
   * cache. 'mmap' has the kernel put the ids in its records, and 'skip' stores none. Default: 'no-cache'.
   */
  buildIds?: 'cache' | 'no-cache' | 'skip' | 'mmap';
  /** Where 'cache' keeps binaries. Default: ~/.debug. */
  buildIdDirectory?: string;
  /**
   * Which facts about already running processes to write at the start: 'all', 'no', or a list such as
   * 'task,mmap,cgroup'. Default: 'all'.
   */
  synth?: string;
  /** How long reading the maps of one running process may take. Default: 500. */
  mapTimeoutMs?: number;
  /** Name JavaScript functions. Default: true. */
  js?: boolean;
  /**
   * Where the names come from: a 'preload' in a command's NODE_OPTIONS, or the heap of each process, read from
   * 'outside'. Default: 'auto', which uses the preload where that is safe, and reads the heaps as well.
   */
  jsNames?: 'auto' | 'preload' | 'outside';
  /** Also write /tmp/perf-PID.map, from which stock perf takes those names. Default: false. */
  perfMap?: boolean;
}

export interface RecordOptions extends RecordTarget, SampleOptions, OutputOptions, ConfigOption {
  /**
   * Milliseconds before sampling starts; -1 waits for `enable()`. Or the [from, to] spans in which to sample. Default:
   * at once.
   */
  delayMs?: number | readonly (readonly [number, number])[];
  /** Take commands on 'fifo:CONTROL[,ACK]' or 'fd:CONTROL[,ACK]'. Default: none. */
  control?: string;
  /** Ends the recording as `stop()` does: the file is finished, and the result is given. */
  signal?: AbortSignal;
  /** Called with each of the result's `warnings` as it arises. */
  onWarning?: (message: string) => void;
  /** Called with each file when it is finished. */
  onFile?: (file: RecordedFile) => void;
}

export interface RecordCounts {
  samples: number;
  /** Records of any kind that found a ring full. */
  lost: number;
  /** Samples that were due but never reached a ring, as when a timer cannot keep up with the rate. */
  dropped: number;
  /** How often the kernel paused an event that sampled too fast. */
  throttles: number;
  /** The size of the records, without the file's header. */
  bytes: number;
  uncompressedBytes: number;
}

export interface RecordedFile extends RecordCounts {
  /** Null for a descriptor. */
  path: string | null;
}

/** The counts are those of all files together. */
export interface RecordResult extends RecordCounts {
  /** The path of the last file. */
  output: string | null;
  /** Oldest first, without those that `maxFiles` deleted. */
  files: RecordedFile[];
  /** The events as they are named in the file. */
  events: string[];
  /** We were not allowed to sample the kernel, so its time is missing. */
  userOnly: boolean;
  endedBy: 'exit' | 'stop' | 'max-size';
  /** How the command ended. Both are null without one. */
  exitCode: number | null;
  signal: string | null;
  warnings: string[];
}
