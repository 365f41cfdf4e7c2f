import { nativeArea } from './addon';
import type { Descriptors } from './descriptors';

declare const opaque: unique symbol;

/** A C++ `RecordTransformer`, from `WrapTransformer` in native/ring/transformer_binding.h. */
export interface RecordTransformer {
  readonly [opaque]: 'RecordTransformer';
}

export interface DrainSettings {
  /** How many bytes of records wait in memory while no output is attached. */
  backlogBytes: number;
  /** If true, a full backlog drops its oldest samples. If false, the rings fill up and the kernel counts the loss. */
  keepNewest: boolean;
  transformer?: RecordTransformer;
  /** Whether the threads run ahead of others, where that is permitted. */
  raisesPriority: boolean;
  /** Where each further thread may run. One is started only if `map` gave it a ring. */
  threadCpus: readonly Uint16Array[];
}

export interface DrainOutput {
  /** The drain duplicates it, so the caller must still close its own. */
  fd: number;
  /** Bytes to write unchanged before the first record. */
  prologue: Uint8Array;
  /** 'limit' is reported once this many bytes are written. */
  limitBytes: number;
  /** After the limit, write only the records that are passed to `append`. */
  stopAtLimit: boolean;
  /** If true, FINISHED_ROUND is written only after a call of `mark`. If false, it ends every round. */
  marksOnRequest: boolean;
  /** How much may wait in memory for a full non-blocking pipe, before the rings are left to fill. */
  spoolBytes: number;
  /** The offset of the time in a sample, or 0 if there is none. */
  timeOffset: number;
  /** A zstd level, or 0. */
  compression: number;
  /**
   * Keeps the file readable while it is being written. Records go at `start`, and `trailer` is kept after them. After
   * each write, their length and then `seal` are stored at `lengthAt`. The seal is zero while the trailer moves.
   */
  checkpoint?: { start: number; trailer: Uint8Array; lengthAt: number; seal: Uint8Array };
}

/** What went to one output. */
export interface DrainTotals {
  bytes: number;
  bytesBeforeCompression: number;
  samples: number;
  /** Records that the kernel dropped because a ring was full. */
  lostRecords: number;
  /** Samples that never reached a ring. */
  lostSamples: number;
  throttles: number;
  firstSampleTime: bigint;
  lastSampleTime: bigint;
  /** Losses noted in records that the flight recorder has discarded since the start. No output contains them. */
  expiredLosses: number;
  /** A ring was so full, at some time since the start, that a record may have been dropped. */
  ringWasFull: boolean;
}

export type DrainNotice =
  /** `ended`: every task that the events follow has exited. `unpinned`: a thread may not run on its CPUs. */
  | { kind: 'ended' | 'unpinned' | 'limit' | 'closed' }
  | { kind: 'flushed' | 'detached'; totals: DrainTotals }
  | { kind: 'failed'; errno: number; message: string };

/**
 * The rings of one recording and the thread that empties them. No method waits for that thread. The thread starts in
 * the constructor, so that it does not inherit events that are opened later.
 */
export interface Drain {
  /**
   * Maps a ring of `pages` data pages on an event. Gives 0 or -errno. `thread` empties it: an index into `threadCpus`,
   * or -1 for the drain thread.
   */
  map(descriptors: Descriptors, fd: number, pages: number, thread: number): number;
  /** Sends an event's records to the ring mapped on `ringFd`, which `thread` empties. Gives 0 or -errno. */
  redirect(descriptors: Descriptors, fd: number, ringFd: number, thread: number): number;
  /** Forgets every ring and event. Only before `start`. */
  unmapAll(): void;
  start(settings: DrainSettings): void;
  /** Writes the prologue, the backlog, and from then on each round. */
  attach(output: DrainOutput): void;
  /** Adds whole records to the stream. */
  append(records: Uint8Array): void;
  mark(): void;
  /** Empties the rings now. Answered by 'flushed'. */
  flush(): void;
  /** Empties the rings once more and lets go of the output. Answered by 'detached'. */
  detach(): void;
  /** The MMAP2 record of each executable file first seen since the last call. */
  takeMappings(): Buffer;
  /** Whether the drain keeps the event loop alive. At first it does not. */
  keepAlive(on: boolean): void;
  /** Ends the thread and unmaps the rings. Answered by 'closed'. */
  close(): void;
}

interface RingArea {
  pageSize: number;
  /** Undefined for a clock that does not exist. */
  readClock(clockid: number): { nowNs: bigint; resolutionNs: bigint } | undefined;
  Drain: new (listener: (notice: DrainNotice) => void) => Drain;
}

export function ringArea(): RingArea {
  return nativeArea('ring') as RingArea;
}
