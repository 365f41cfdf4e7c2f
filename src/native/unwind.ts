// Types for the addon's native/unwind/.
import { PerfError } from '../base/errors';
import { nativeArea } from './addon';
import { libdwArea } from './libdw';
import type { RecordTransformer } from './ring';

/** The mapping that holds an address. `bias` is the address at run time less the one in the file. */
export type MappingLookup = (
  address: number,
) => { start: number; end: number; bias: number; binary: number; anonymous: boolean } | undefined;

export interface StackRegion {
  address: number;
  bytes: Uint8Array;
  /** The stack continues above this region, but was not copied. */
  truncated: boolean;
}

/**
 * `unwindSample` and `unwindThread` return the number of frames. They fill `out` with the `StackEnd` code, the last
 * address that could not be read, and then three lists of equal capacity: for each frame an address within its
 * instruction, its pc, and its frame pointer.
 */
export interface NativeUnwinder {
  /** The descriptors are duplicated. Pass -1 for a missing file. */
  addBinary(id: number, fd: number, debugFd: number): void;
  /** Like `addBinary`, but reads on another thread. Do not unwind until it resolves. */
  addBinaryLater(id: number, fd: number, debugFd: number): Promise<void>;
  /** Call this when the mappings have changed, so that `locate` is asked again. */
  forgetSpace(space: number): void;
  unwindSample(
    space: number,
    locate: MappingLookup,
    out: Float64Array,
    bytes: Uint8Array,
    registersAt: number,
    registerMask: number,
    stackAt: number,
    stackSize: number,
    truncated: boolean,
  ): number;
  unwindThread(
    space: number,
    locate: MappingLookup,
    out: Float64Array,
    registers: Uint8Array,
    stack: StackRegion[],
  ): number;
  close(): void;
}

interface UnwindArea {
  /** Empty if libdw has every function that unwinding needs. */
  error(): string;
  Unwinder: new (elfMachine: number, cached: boolean) => NativeUnwinder;
}

/** Why an event's samples carry user registers and a stack copy. native/unwind/auto/sample_layout.h explains each. */
export const STACK_COPIES = ['none', 'unwound', 'borrowed', 'kept'] as const;

/** The status of reading one process's V8 heap. */
export interface ReadingStatus {
  pid: number;
  /**
   * 'refused': the kernel denied access, see `errno`. 'untested': its V8 has not had a self-test yet. 'unreadable': the
   * self-test failed.
   */
  state: 'read' | 'refused' | 'untested' | 'unreadable';
  errno: number;
  samples: number;
  /** The samples with a frame whose name could not be confirmed. */
  unnamed: number;
}

interface SampleRewriterArea {
  /** `copy` is an index of STACK_COPIES. native/unwind/auto/sample_rewriter.h explains the settings. */
  create(
    events: { attr: Uint8Array; ids: BigUint64Array; copy: number }[],
    settings: {
      kernelDepth: number;
      heapClock?: number;
      keepInterpreterCopies?: boolean;
      flightRecorder?: boolean;
      logFolder?: string;
    },
  ): RecordTransformer;
  statuses(transformer: RecordTransformer): ReadingStatus[];
  /** How many stacks have ended in each way so far. */
  counts(transformer: RecordTransformer): Float64Array;
}

/** Throws ERR_LIBRARY_MISSING where libdw is missing or too old. */
export function unwindArea(): UnwindArea {
  const area = libdwArea('unwind') as UnwindArea;
  if (area.error() === '') return area;
  throw new PerfError('ERR_LIBRARY_MISSING', `this libdw is too old to unwind stacks: ${area.error()}`, {
    hint: 'Install elfutils 0.188 or later.',
  });
}

/** Undefined if the addon was built without libdw's headers. At run time, only unwinding needs the library. */
export function sampleRewriterArea(): SampleRewriterArea | undefined {
  return nativeArea('sampleRewriter') as SampleRewriterArea | undefined;
}
