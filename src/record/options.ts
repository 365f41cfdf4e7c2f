import type { ConfigOption } from '../config/settings';
import type { EventSelector } from '../events/spec';
import type { WorkloadOptions } from '../system/workload';

/** What to record. With none of these, it is the calling process. */
export interface RecordTarget extends Partial<WorkloadOptions> {
  /** Running processes. A `command` beside this or the next two only sets how long the recording lasts. */
  pid?: number | readonly number[];
  tid?: number | readonly number[];
  /** With `pid`: also the processes that descend from them, such as the workers of a cluster. */
  tree?: boolean;
  /** Everything that runs on these CPUs: 'all', numbers, or a list such as '0-3,8'. */
  cpus?: string | readonly number[];
  /** Narrows `cpus` to one cgroup, or to one for each event in order; '' is no cgroup. */
  cgroups?: readonly string[];
  /** Follow new threads and child processes. Default: true, except with `tid`. */
  inherit?: boolean;
  /** One ring for each thread rather than each CPU. New tasks are then not followed. */
  perThread?: boolean;
}

/** When a sample is taken, and what it holds. */
export interface SampleOptions {
  /** Default: cycles, or cpu-clock where cycles cannot be sampled. */
  events?: string | readonly EventSelector[];
  /** Samples a second. Default: 4000, or 999 with `callGraph: 'auto'`, and every hit of a tracepoint or breakpoint. */
  frequency?: number | 'max';
  /** Fail rather than lower a frequency that the kernel forbids. */
  strictFrequency?: boolean;
  /** Events for each sample. */
  period?: number | bigint;
  /** 'fp[,depth]', 'dwarf[,bytes]', 'auto[,bytes]' or 'lbr'. True is the configured method, or 'fp'. */
  callGraph?: boolean | string;
  /** Record taken branches of these kinds, such as 'any' or 'any_call,u'. */
  branchFilter?: string;
  /** User registers by name, or all of them. */
  userRegisters?: true | readonly string[];
  /** The optional fields of a sample, to add or to leave out. */
  fields?: Partial<Record<SampleField, boolean>>;
  /** Sample in only one of the two, whatever the events say. */
  privilege?: 'user' | 'kernel';
  /** Keep only this part of each callchain. */
  callchainPart?: 'user' | 'kernel';
  /** The clock of the timestamps, such as 'monotonic' or 'boottime', or its number. */
  clock?: string | number;
  /** Record each context switch. */
  switchEvents?: boolean;
  /** Note the counts of each thread that inherited the events as it exits. `readTasks` gives them. */
  threadCounts?: boolean;
  /** Also sample the stack whenever a thread leaves the CPU, so that waiting can be measured. Implies 'auto'. */
  offCpu?: boolean;
  /**
   * Watch event loops for stalls of this length, and read the stack of one that is blocked. Implies 'auto'. Without it,
   * a recording of other processes with call graphs notes stalls of 100 ms, and reads no stack.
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
  /** A zstd level from 1 to 22; true is 1. */
  compression?: boolean | number;
  /** Pages in each ring, rounded up to a power of two. With `overwrite`, how much is kept for each ring. */
  mmapPages?: number;
  /** Stop once the data is this many bytes. */
  maxSize?: number;
  /** Start a new file on `dump()`, and after this much data or time. Each file's name ends with the time. */
  switchOutput?: true | { bytes?: number; ms?: number };
  /** Delete all but this many of the newest such files. */
  maxFiles?: number;
  /** End the file's name with the time. */
  timestampFilename?: boolean;
  /** A flight recorder: keep the newest samples in memory, and write them only on `dump()` and at the end. */
  overwrite?: boolean;
  /** As `record.build-id`. Default: 'no-cache', so that the library writes only its output. */
  buildIds?: 'cache' | 'no-cache' | 'skip' | 'mmap';
  /** Where 'cache' keeps binaries. Default: ~/.debug. */
  buildIdDirectory?: string;
  /** What to describe of that which already runs: 'all' (the default), 'no', or a list such as 'task,mmap,cgroup'. */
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
  /** Also write /tmp/perf-PID.map, from which stock perf takes those names. */
  perfMap?: boolean;
}

export interface RecordOptions extends RecordTarget, SampleOptions, OutputOptions, ConfigOption {
  /** Milliseconds before sampling starts; -1 waits for `enable()`. Or the [from, to] spans in which to sample. */
  delayMs?: number | readonly (readonly [number, number])[];
  /** Take commands on 'fifo:CONTROL[,ACK]' or 'fd:CONTROL[,ACK]'. */
  control?: string;
  /** Ends the recording as `stop()` does: the file is finished, and the result is given. */
  signal?: AbortSignal;
  /** Hears each of the result's `warnings` as it arises. */
  onWarning?: (message: string) => void;
  /** Hears of each file as it is finished. */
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
  /** Of records, without the header. */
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
