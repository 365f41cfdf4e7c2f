import type { ProfileQuality } from '../../profile/model';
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

export interface WorkerSettings {
  frequency: number;
  intervalMs: number;
  labels: Record<string, string>;
}

/** From the worker. The only message to it is the one to stop. */
export type WorkerMessage =
  | { kind: 'started' }
  | { kind: 'window'; window: EncodedWindow }
  | { kind: 'dropped'; reason: string }
  | { kind: 'warning'; message: string }
  | { kind: 'failed'; status: ServiceStatus };
