import type { ProfileQuality } from '../../profile/model';
import type { Stall } from '../../profile/stalls';
import type { Labels } from '../labels/scope';
import type { ServiceStatus } from '../status';

/** The profile of one stretch of time. Each starts where the one before ended. */
export interface ProfileWindow {
  /** A gzipped profile.proto. */
  pprof: Buffer;
  /** In milliseconds since 1970. */
  startMs: number;
  endMs: number;
  quality: ProfileQuality;
  /** How many windows were dropped since the last one that `onProfile` took. */
  droppedBefore: number;
  /** A sentence for each reason to doubt the profile, such as a kernel that may not be sampled. */
  warnings: string[];
}

/** A window as it crosses between threads. */
export type EncodedWindow = Omit<ProfileWindow, 'pprof' | 'droppedBefore'> & { pprof: Uint8Array };

/** A stall as `summary` has it. */
export interface ProfilerStall extends Stall {
  /** In milliseconds since 1970. */
  startMs: number;
  /** The profiler's own labels, and those that were current for most of the stall. */
  labels: Record<string, string>;
}

export interface StallSettings {
  stallMs: number;
  fd: number | undefined;
}

export interface WorkerSettings {
  frequency: number;
  intervalMs: number;
  labels: Labels;
  makesWindows: boolean;
  stalls: StallSettings | undefined;
}

export interface WorkerData extends WorkerSettings {
  /** The thread that started the profiler, and the memory of its `LabelBoard`. */
  tid: number;
  board: SharedArrayBuffer;
}

/** To the worker. Each of its questions gets one answer, in order. */
export type ServiceMessage = { kind: 'stop' } | { kind: 'answer'; labels: (Labels | null)[] };

/** From the worker. The times of a question and of a stall are of CLOCK_MONOTONIC. */
export type WorkerMessage =
  | { kind: 'question'; timesMs: number[] }
  | { kind: 'stall'; stall: Stall }
  | { kind: 'started' }
  | { kind: 'window'; window: EncodedWindow }
  | { kind: 'dropped'; reason: string }
  | { kind: 'warning'; message: string }
  | { kind: 'failed'; status: ServiceStatus };
