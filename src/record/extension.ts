import type { WarningKind } from '../base/warning';
import type { EventSpec } from '../events/spec';
import type { RecordTransformer } from '../native/ring';
import type { ReadingStatus, STACK_COPIES } from '../native/unwind';
import type { EventAttr } from '../system/attr';

/** One event of a recording. */
export interface RecordedEvent {
  name: string;
  /** As opened, after any fall-back. */
  attr: EventAttr;
  /** The ids in its records, one for each descriptor. */
  ids: readonly bigint[];
  /** Why it was opened with user registers and a copy of the stack. */
  stackCopy: (typeof STACK_COPIES)[number];
}

export interface RecordingContext {
  target: 'command' | 'self' | 'tasks' | 'cpus';
  /** The held command, this process, or the processes attached to. None for 'cpus' without a command. */
  pids: readonly number[];
  events: readonly RecordedEvent[];
  /** The clock of the timestamps, or undefined for the kernel's own perf clock. */
  clockid: number | undefined;
  /** The status of each process that was found to run V8, if heaps are read. */
  heapStatuses(): ReadingStatus[];
  /** Tells the user something that they must know to trust the result. */
  warn(message: string, kind?: WarningKind): void;
}

/** An executable file that was mapped while recording. */
export interface MappedBinary {
  /** As the recording names it, which may be '[vdso]' or '[kernel.kallsyms]'. */
  path: string;
  /** In hexadecimal. */
  buildId: string;
  /** Where the file was found, perhaps below /proc/PID. It may have changed since. Absent for the kernel and vdso. */
  source?: string;
  kernel: boolean;
}

export interface Launch {
  command: string[];
  env: NodeJS.ProcessEnv;
  cwd?: string;
}

export interface RecordStream {
  /** Adds whole records to the data. Each is a multiple of 8 bytes long. */
  append(records: Uint8Array): void;
}

export interface EndingFile extends RecordStream {
  /** No file follows this one. */
  last: boolean;
  /** Undefined in pipe mode. */
  path: string | undefined;
  binaries: readonly MappedBinary[];
  /** A header feature. Pipe mode leaves it out, as perf fails there on a feature that it does not know. */
  addFeature(bit: number, payload: Uint8Array): void;
}

/**
 * A part that rides along with a recording. The hooks run in the order below and never overlap. A failure in
 * `launch`, `start` or `transformer` fails the start; a later one becomes a warning.
 */
export interface RecordExtension {
  /** The clock that it needs timestamps in. The user's own choice wins. */
  clockid?: number;
  /** May change how a command that is recorded starts. */
  launch?(launch: Launch): Pick<Launch, 'command' | 'env'>;
  /** Whether to open the events so that JavaScript can be named from the heap. */
  expectsV8?(): boolean;
  /** The events are open but not enabled, and the command is held before exec. */
  start?(recording: RecordingContext): void | Promise<void>;
  /** The folder of a preload that may leave JavaScript to the reader of the heaps. */
  standbyFolder?(recording: RecordingContext): string | undefined;
  /** At most one extension gives one. */
  transformer?(recording: RecordingContext): RecordTransformer | undefined;
  /** May return a transformer that sees the records first, and passes them on to `inner`. */
  wrapTransformer?(inner: RecordTransformer | undefined, recording: RecordingContext): RecordTransformer | undefined;
  /** Each file must stand alone, so append all that still matters. A flight recorder calls this at each dump. */
  beginFile?(stream: RecordStream): void | Promise<void>;
  /** Samples are being taken, or will be from the command's exec on. Called again after each pause. */
  sampling?(): void | Promise<void>;
  /** More than once a second while the event loop runs. `stream` is undefined while a flight recorder has no file. */
  poll?(stream: RecordStream | undefined): void | Promise<void>;
  /** Sampling has ended for good, and a command that still runs is about to be ended. */
  stopping?(): void | Promise<void>;
  /** The file has all its samples. */
  endFile?(file: EndingFile): void | Promise<void>;
  /** The command has failed by itself, and `path` is the last file. Undefined for a pipe. */
  commandFailed?(path: string | undefined): void | Promise<void>;
  /** Always called, even if the start failed. */
  close?(): void | Promise<void>;
}

/** Turns a recording into a trace of system calls. They come in bursts, and none should be lost. */
export interface Tracer extends RecordExtension {
  /** The size of each ring, unless the user gives one or the kernel allows less. */
  readonly ringBytes: number;
  /** Whether to record the mappings that are not code. */
  readonly wantsDataMaps: boolean;
  /** May change an event before it is opened. */
  prepare(spec: EventSpec): void;
}
