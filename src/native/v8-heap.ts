// Types for the addon's native/v8/reader/reader_binding.cc.
import { nativeArea } from './addon';
import type { ThreadSnapshot } from './threads';

/** Pass this instead of a descriptor to mean the binary that contains this process's own V8. */
export const OWN_BINARY = -1;

/** What we can read from the V8 in one binary. */
export interface V8Support {
  /** Major and minor, as in '13.6'. */
  version: string;
  /** The version is known, or its self-test has run. Until then, the flags below are false. */
  tested: boolean;
  /** Our code event listener works with this V8. */
  names: boolean;
  /** Its heap can be read. */
  heap: boolean;
  inlining: boolean;
  lines: boolean;
}

/** The outcome of a self-test. `layout` and `encoding` are among the `candidates`. */
export interface V8Verdict {
  names: boolean;
  layout: string | null;
  encoding: number;
  inlining: boolean;
  lines: boolean;
}

export interface UnwoundFrame {
  pc: number;
  /** For a return address, one less than `pc`. */
  instruction: number;
  fp: number;
}

export interface HeapNamer {
  /**
   * Returns the frames, with each interpreter frame moved to an address in its bytecode, and code log entries that name
   * them. `generated` holds the start and the end of each anonymous executable mapping, in order.
   */
  name(
    frames: readonly UnwoundFrame[],
    snapshot: ThreadSnapshot,
    generated: Float64Array,
  ): { frames: UnwoundFrame[]; entries: Buffer };
  close(): void;
}

interface V8HeapArea {
  /** Undefined for a file without V8. */
  inspect(fd: number): V8Support | undefined;
  /** The known versions, whose layouts an unknown one may share, and how many encodings of positions there are. */
  candidates(): { layouts: string[]; encodings: number };
  /** Records a self-test's verdict for the rest of this process. It has no effect on a known version. */
  grant(fd: number, verdict: V8Verdict): void;
  /** 0, or the errno with which the kernel refuses to show us the memory of a process. */
  refusal(pid: number): number;
  /** The words at the top of the calling thread's stack. */
  ownStack(): Float64Array;
  /** `memory` is a pid, or rows of address, size, descriptor and offset. The descriptors must stay open. */
  Namer: new (fd: number, elfMachine: number, memory: number | Float64Array) => HeapNamer;
}

export function v8Heap(): V8HeapArea {
  return nativeArea('v8Heap') as V8HeapArea;
}
