import { fstatSync } from 'node:fs';
import { checkWhole } from '../../base/checks';
import { invalidArgument } from '../../base/errors';
import { checkStallMs } from '../../stalls/limit';
import { checkLabels } from '../labels/scope';
import type { ProfilerStall, ProfileWindow, StallSettings, WorkerSettings } from './messages';

export interface ProfilerOptions {
  /**
   * Called with each window. Later windows are dropped until its promise settles, and so is one for which it throws. It
   * may be left out only if stalls are watched for.
   */
  onProfile?: (window: ProfileWindow) => unknown;
  /** Samples for each second that a thread runs, from 1 to 10,000. Default: 99. */
  frequency?: number;
  /** The length of a window, from 100 to 3,600,000. Default: 60,000. */
  intervalMs?: number;
  /** Labels to add to every sample, such as `{ service: 'checkout' }`. Default: none. */
  labels?: Readonly<Record<string, string>>;
  /** Label samples with `trace_id` and `span_id` of OpenTelemetry's active span. Default: false. */
  openTelemetry?: boolean;
  /**
   * Watch this thread's event loop for stalls of this length. Default: 100 with `onStall` or `stallFd`, else no watch.
   */
  stallMs?: number;
  /** Called with each stall once it is over. If it throws, `status.warnings` says so. */
  onStall?: (stall: ProfilerStall) => unknown;
  /**
   * A descriptor, such as 2, to which the profiler's own thread writes the stack of a stall while that lasts. Default:
   * none.
   */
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
