import { PerfError, withHint } from '../base/errors';
import { threadsArea } from '../native/threads';
import { Errno } from '../system/errno';
import { statFields, threadsOf } from '../system/threads';
import { paced } from './pace';
import type { Warn } from './plan';
import type { SampledTasks } from './target';

const NOTHING = new Float64Array();

function sampledThreads(target: SampledTasks): number[] {
  if (target.kind === 'cpus') return [];
  return target.kind === 'command' ? target.processes({ withChildren: true }).flatMap(threadsOf) : target.threads();
}

/**
 * A wait is sampled as its thread leaves the CPU, so one that is under way when sampling starts would never be seen.
 * A tracer's interrupt makes the thread enter its system call again, and the kernel then takes that sample.
 */
export async function sampleSleepers(target: SampledTasks, warn: Warn): Promise<void> {
  const missed = (tids: readonly number[], cause: string): void => {
    const which = tids.length === 1 ? `thread ${tids.join()}` : `${tids.length} threads`;
    if (tids.length > 0) warn(`the off-CPU time lacks the first wait of ${which}, ${cause}`);
  };
  const denied: number[] = [];
  const uninterruptible: number[] = [];
  try {
    await paced(sampledThreads(target), (tid) => {
      const state = statFields(tid)?.[0];
      if (state === 'D') uninterruptible.push(tid);
      if (state !== 'S' && state !== 'T') return;
      if (threadsArea().snapshot(tid, 0, 0, NOTHING, NOTHING) === Errno.EPERM) denied.push(tid);
    });
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    warn(`the off-CPU time lacks the waits that were under way: ${withHint(error)}`);
  }
  missed(denied, 'which may not be traced: run with CAP_SYS_PTRACE, and without a debugger');
  missed(uninterruptible, 'which could not be interrupted: `perf-node stack -p` shows where');
}
