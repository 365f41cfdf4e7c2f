import type { ThreadSnapshot } from '../native/threads';
import type { AddressSpace } from '../symbols/address-space';
import type { FrameKind } from '../symbols/binary';
import type { JitNames } from '../javascript/names';
import type { HeapSource } from './heap-frames';
import type { StackEnd } from './stack-end';

/** Give `pid`, `tid` or `core`. */
export interface StacksOptions {
  /** Read every thread of this process. Default: none. */
  pid?: number;
  /** Read this thread alone. It may be given with `pid` or `core`. Default: every thread. */
  tid?: number;
  /** The path of a core file. Default: none. */
  core?: string;
  /** With `core`: the program that crashed. Default: the path that the core gives. */
  executable?: string;
  /** With `core`: a folder that stands for the root of the machine where it was dumped. Default: none. */
  symfs?: string;
  /** Add the file and line of native frames, and the functions that were inlined. Default: false. */
  sourceLines?: boolean;
  /** The most frames for each thread, up to 1,000,000. Default: 1024. */
  maxStack?: number;
  /** Called for each file without names, and for JavaScript without names. */
  onWarning?: (message: string) => void;
  /** Makes the call reject with `ABORT_ERR`. */
  signal?: AbortSignal;
}

export interface StackFrame {
  /** In hex: where the thread is, or where it will return to. */
  address: string;
  kind: Exclude<FrameKind, 'kernel'>;
  name: string | null;
  /** How far `address` lies from the start of the function. */
  offset: number | null;
  /** The path of the program or library. */
  binary: string | null;
  /** The place that is running. For JavaScript whose code has no lines, it is where the function starts. */
  file?: string;
  line?: number;
  column?: number;
  /** The compiler merged this function into that of the next frame. */
  inlined?: true;
}

export interface ThreadStack {
  pid: number;
  tid: number;
  /** In a core file, every thread has the name of the process. */
  comm: string;
  /** The innermost first. */
  frames: StackFrame[];
  /** 'complete', or why frames are missing. */
  end: StackEnd;
}

export interface SourceThread {
  tid: number;
  name: string;
  snapshot(): ThreadSnapshot | undefined;
}

/** A live process or a core file. */
export interface StackSource {
  readonly pid: number;
  readonly machine: string;
  /** Its threads, or the one with this id, each with a snapshot. Those that have gone are left out. */
  threads(only: number | undefined, copySize: number): SourceThread[];
  /** Undefined if the thread has exited. `elsewhere` holds addresses in its other stacks, such as a signal stack. */
  snapshot(tid: number, copySize: number, elsewhere: readonly number[]): ThreadSnapshot | undefined;
  /** Where a copy should start so as to hold `address`, or undefined if no stack can be there. */
  copyStart(address: number): number | undefined;
  /** Asked for after the snapshots. */
  addressSpace(): AddressSpace;
  jitNames(): JitNames;
  /** Undefined if the process has no V8. Asked for after the address space, and open until `close`. */
  heap(): HeapSource | undefined;
  close(): void;
}
