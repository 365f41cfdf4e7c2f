import { cpuTicksOf, descendantsOf } from '../system/threads';
import type { RecordExtension, RecordingContext } from './extension';

/** In the hundredths of a second that /proc counts. */
const LEAST_TICKS = 10;

/** Warns a user who attached to a cluster's primary, or to `npm start`, that its child processes do the work. */
export function busyChildren(): RecordExtension {
  let watched: { recording: RecordingContext; own: () => number; children: () => number } | undefined;
  const meter = (pids: readonly number[]): (() => number) => {
    const before = pids.map((pid) => cpuTicksOf(pid) ?? 0);
    return () => pids.reduce((sum, pid, at) => sum + Math.max(0, (cpuTicksOf(pid) ?? 0) - (before[at] ?? 0)), 0);
  };
  const look = (): void => {
    if (!watched || watched.children() < Math.max(LEAST_TICKS, watched.own())) return;
    watched.recording.warn('the children of this process are busier than it is, and are not recorded; add --tree');
    watched = undefined;
  };
  return {
    start(recording) {
      // Children that start later inherit the events, and so are recorded.
      const children = descendantsOf(recording.pids).filter((pid) => pid !== process.pid);
      if (children.length > 0) watched = { recording, own: meter(recording.pids), children: meter(children) };
    },
    poll: look,
    endFile: look,
  };
}
