import { checkWhole } from '../../base/checks';
import { invalidArgument } from '../../base/errors';
import type { ProfileWindow, WorkerSettings } from './messages';

export interface ProfilerOptions {
  /** Takes each window. Until its promise settles, later windows are dropped; so is one for which it throws. */
  onProfile: (window: ProfileWindow) => unknown;
  /** Samples for each second that a thread runs. Default: 99. */
  frequency?: number;
  /** The length of a window. Default: 60,000. */
  intervalMs?: number;
  /** Added to every sample, such as `{ service: 'checkout' }`. */
  labels?: Readonly<Record<string, string>>;
  /** Stops the profiler as `stop()` does. */
  signal?: AbortSignal;
}

export function workerSettings(options: ProfilerOptions): WorkerSettings {
  if (typeof options.onProfile !== 'function') throw invalidArgument('startProfiler needs an onProfile function');
  const { frequency = 99, intervalMs = 60_000, labels = {} } = options;
  checkWhole('frequency', frequency, 1, 10_000);
  checkWhole('intervalMs', intervalMs, 100, 3_600_000);
  if (Object.values(labels).some((value) => typeof value !== 'string')) {
    throw invalidArgument('labels must be an object of strings');
  }
  return { frequency, intervalMs, labels: { ...labels } };
}
