import type { PerfDataInput } from '../perfdata/input';
import type { Profile } from '../profile/profile';
import type { RecordOptions } from '../record/options';
import type { SampleFrame } from '../samples/read-samples';
import type { FieldValue } from '../samples/tracepoint/raw-data';

/** What to trace, in `trace` and `recordTrace`. */
export interface TraceSelection {
  /** System calls, such as 'openat', '*stat*' or '!futex', and tracepoints or other events. Default: every call. */
  events?: RecordOptions['events'];
  /** Whether to trace every system call where `events` names none. Default: only without events and page faults. */
  syscalls?: boolean;
  /** Also trace page faults of this kind. Default: none. */
  pageFaults?: 'major' | 'minor' | 'all';
  /** Leave out these processes or threads. Default: none. */
  excludePids?: readonly number[];
  /** Keep the kernel's frames in the stacks of system calls. Default: false. */
  kernelStacks?: boolean;
}

type Target = 'command' | 'cwd' | 'env' | 'stdio' | 'pid' | 'tid' | 'tree' | 'cpus' | 'cgroups' | 'inherit';
type Method = 'callGraph' | 'jsNames' | 'mmapPages' | 'mapTimeoutMs' | 'delayMs' | 'config' | 'signal' | 'onWarning';

export interface TraceOptions extends TraceSelection, Pick<RecordOptions, Target | Method> {
  /** A recording to read, in place of a target. `pid` and `tid` then choose among its tasks. Default: none. */
  input?: PerfDataInput;
  /** Called with each event when it ends, up to a second later. Without it, no arguments are collected. */
  onEvent?: (event: TraceEvent) => void;
  /** Leave shorter calls out of `onEvent`, `callers` and `profile`. `threads` still counts them. Default: 0. */
  minDurationMs?: number;
  /** Leave the calls that succeed out of the same three. Default: false. */
  failedOnly?: boolean;
  /** Leave events whose stack has fewer frames out of the same three. Default: 0. */
  minStack?: number;
  /** Keep only this many frames of each stack. Default: all. */
  maxStack?: number;
  /** Stop after this many events. A command that still runs is terminated. Default: no limit. */
  maxEvents?: number;
}

export interface RecordTraceOptions extends TraceSelection, Pick<RecordOptions, Target | Method> {
  /** A path, or a descriptor to write pipe mode to. Default: 'perf.data'. */
  output?: RecordOptions['output'];
}

interface TracedTask {
  comm: string;
  pid: number;
  tid: number;
  /** When it began. Null for a call whose entry was not seen. */
  timeNs: number | null;
  /** Leaf first. Null without a call graph. */
  stack: SampleFrame[] | null;
}

export interface SyscallArgument {
  name: string;
  /** The whole register. */
  value: bigint;
  /** As the command shows it: 'RDONLY|CLOEXEC', '3</etc/hosts>'. */
  text: string;
  /** Of an argument that is a path. Null if it could not be read in time. */
  path?: string | null;
}

export interface TracedSyscall extends TracedTask {
  kind: 'syscall';
  name: string;
  /** Null if its entry was not seen. */
  args: SyscallArgument[] | null;
  /** Null unless both its entry and its return were seen. */
  durationNs: number | null;
  /** As the kernel returned it, so minus the errno for a failure. Null if it did not return. */
  result: bigint | null;
  /** Such as 'ENOENT'. */
  error: string | null;
}

export interface TracedFault extends TracedTask {
  kind: 'fault';
  major: boolean;
  /** The code that caused it. */
  frame: SampleFrame | null;
  /** In hex. */
  address: string | null;
  /** What is mapped there. `offset` is in hex, and is the address again where there is no file. */
  mapping: { name: string; offset: string; executable: boolean } | null;
}

/** A hit of a tracepoint, or a sample of another event. */
export interface TracedHit extends TracedTask {
  kind: 'event';
  name: string;
  fields: Record<string, FieldValue>;
  /** The fields as arguments of a system call are shown. */
  args: Pick<SyscallArgument, 'name' | 'text'>[];
  /** The text that the kernel would make of them. */
  trace: string;
}

export type TraceEvent = TracedSyscall | TracedFault | TracedHit;

export interface SyscallSummary {
  name: string;
  /** Those that returned, as strace counts them. */
  calls: number;
  errors: number;
  /** By name, such as ENOENT. */
  errnos: Record<string, number>;
  /** Of the calls that have a duration. Null if none has. `errorOfMean` is a share of the mean. */
  time: { totalNs: number; minNs: number; meanNs: number; maxNs: number; errorOfMean: number } | null;
}

export interface TracedThread {
  comm: string;
  pid: number;
  tid: number;
  /** Entries, returns, faults and hits. */
  events: number;
  majorFaults: number;
  minorFaults: number;
  /** The longest in total first. */
  syscalls: SyscallSummary[];
}

export interface TraceCaller {
  /** The system call or the event. */
  name: string;
  /** The innermost JavaScript that is not Node's own, or else the nearest to that. */
  frame: SampleFrame;
  count: number;
  totalNs: number;
}

export interface TraceResult {
  threads: TracedThread[];
  /** With a call graph: the places that the events came from, the most frequent first. */
  callers: TraceCaller[];
  /** With a call graph: one sample for each event, for `toFlameGraph` and the other formats. */
  profile: Profile | null;
  /** Records that found a ring full. A call makes two. Unless this is 0, the counts are too low. */
  lost: number;
  /** Among the events that `onEvent` heard. */
  unreadPaths: number;
  /** How the command ended. Both are null without one, or if it was stopped. */
  exitCode: number | null;
  signal: string | null;
  warnings: string[];
}
