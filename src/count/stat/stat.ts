import { optionWarnings } from '../../base/option-types';
import { type Figures, figuresFor, libraryLayouts } from './figures';
import type { StatOptions } from './options';
import { planStat } from './plan';
import type { Ending } from './run';
import { runSession } from './session';

/** With `repeat`, counts and times are means. */
export interface StatResult extends Figures {
  elapsedNs: number;
  /** The command's CPU time, with that of the children it waited for. Null unless the command is the target. */
  userNs: number | null;
  systemNs: number | null;
  /** The elapsed time of each run. */
  runsNs: number[];
  /** The status of the first run that failed, or else of the last. Null without a command, or if a signal ended it. */
  exitCode: number | null;
  signal: string | null;
  /** 'exit' means that the command ended, or without one, that the counted processes or threads did. */
  endedBy: Ending;
  warnings: string[];
}

/**
 * Counts events for a command, running processes or threads, or whole CPUs, as `perf stat` does. Without a command,
 * counting has begun by the time the call returns its promise.
 *
 * @example
 * const run = await stat({ command: ['node', '-e', '0'], events: ['task-clock', 'cycles'], repeat: 5 });
 * console.log(run.counts['task-clock'].value, run.counts.cycles.value ?? run.counts.cycles.reason);
 */
export async function stat(options: StatOptions = {}): Promise<StatResult> {
  const misnamed = optionWarnings('stat', options);
  const plan = planStat({ ...options, intervalMs: undefined });
  const { beforeRun, afterRun } = options;
  const session = await runSession(plan, libraryLayouts(plan), { beforeRun, afterRun: afterRun && (() => afterRun()) });
  const { rows, elapsed, cpuTime, runsNs, exit, endedBy, warnings } = session;
  return {
    ...figuresFor(rows),
    elapsedNs: elapsed.mean,
    userNs: cpuTime?.userNs ?? null,
    systemNs: cpuTime?.systemNs ?? null,
    runsNs,
    exitCode: exit?.exitCode ?? null,
    signal: exit?.signal ?? null,
    endedBy,
    warnings: [...misnamed, ...warnings],
  };
}
