import { fstatSync } from 'node:fs';
import { checkWhole } from '../../base/checks';
import { invalidArgument } from '../../base/errors';
import { checkStallMs } from '../../stalls/limit';
import { checkLabels } from '../labels/scope';
import type { ProfilerStall, ProfileWindow, StallSettings, WorkerSettings } from './messages';

export interface ProfilerOptions {
  /** Takes each window. Until its promise settles, later windows are dropped; so is one for which it throws. */
  onProfile?: (window: ProfileWindow) => unknown;
  /** Samples for each second that a thread runs. Default: 99. */
  frequency?: number;
  /** The length of a window. Default: 60,000. */
  intervalMs?: number;
  /** Added to every sample, such as `{ service: 'checkout' }`. */
  labels?: Readonly<Record<string, string>>;
  /** Label samples with `trace_id` and `span_id` of OpenTelemetry's active span. */
  openTelemetry?: boolean;
  /** Watch this thread's event loop for stalls of this length. Default, with `onStall` or `stallFd`: 100. */
  stallMs?: number;
  /** Hears of each stall once it is over. */
  onStall?: (stall: ProfilerStall) => unknown;
  /** A descriptor, such as 2, to which the profiler's own thread writes the stack of a stall while that lasts. */
  stallFd?: number;
  /** Stops the profiler as `stop()` does. */
  signal?: AbortSignal;
}

function stallSettings({ stallMs, onStall, stallFd: fd }: ProfilerOptions): StallSettings | undefined {
  if (fd !== undefined) {
    try {
      fstatSync(fd);
    } catch {
      throw invalidArgument(`stallFd must be an open file descriptor, not ${fd}`);
    }
  }
  return (stallMs ?? onStall ?? fd) === undefined ? undefined : { stallMs: checkStallMs(stallMs), fd };
}

export function workerSettings(options: ProfilerOptions): WorkerSettings {
  const { onProfile, frequency = 99, intervalMs = 60_000, labels = {} } = options;
  const stalls = stallSettings(options);
  if (!onProfile && !stalls) throw invalidArgument('startProfiler needs an onProfile function, or stalls to watch for');
  checkWhole('frequency', frequency, 1, 10_000);
  checkWhole('intervalMs', intervalMs, 100, 3_600_000);
  return { frequency, intervalMs, labels: { ...checkLabels(labels) }, makesWindows: onProfile !== undefined, stalls };
}
