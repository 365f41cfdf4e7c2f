import { type Counts, countsByKey } from './count';
import type { Row } from './rows';
import type { StatOptions } from './stat-options';
import { planStat } from './stat-plan';
import type { Ending } from './stat-run';
import { runSession } from './stat-session';
import { withoutBlindValue } from './tally';

export interface Figures {
  counts: Counts;
  /** What could be derived from the counts, such as `instructionsPerCycle`, `cpusUtilized` and `page-faults/sec`. */
  metrics: Record<string, number>;
}

/** With `repeat`, counts and times are means. */
export interface StatResult extends Figures {
  elapsedNs: number;
  /** The command's CPU time, with that of the children it waited for. Null unless the command is the target. */
  userNs: number | null;
  systemNs: number | null;
  /** The elapsed time of each run. */
  runsNs: number[];
  /** Of the first run that failed, or else of the last. Null without a command, or when a signal ended it. */
  exitCode: number | null;
  signal: string | null;
  /** 'exit' is that of the command, or without one, of the processes or threads counted. */
  endedBy: Ending;
  warnings: string[];
}

export function figuresOf(rows: readonly Row[]): Figures {
  const metrics = new Map<string, number>();
  const counts = rows.map(({ heading: { tally }, count, metrics: own }) => {
    const { key } = tally.event.spec;
    if (tally.isBlind) return [key, withoutBlindValue(count)] as const;
    for (const { name, value } of own) metrics.set(metrics.has(name) ? `${name} (${key})` : name, value);
    return [key, count] as const;
  });
  return { counts: countsByKey(counts), metrics: Object.fromEntries(metrics) };
}

/** Counts events for a command, running processes or threads, or whole CPUs, as `perf stat` does. */
export async function stat(options: StatOptions = {}): Promise<StatResult> {
  const session = await runSession(planStat({ ...options, intervalMs: undefined }), [{ mergeHybrid: true }]);
  const { rows, elapsed, cpuTime, runsNs, exit, endedBy, warnings } = session;
  return {
    ...figuresOf(rows[0] ?? []),
    elapsedNs: elapsed.mean,
    userNs: cpuTime?.userNs ?? null,
    systemNs: cpuTime?.systemNs ?? null,
    runsNs,
    exitCode: exit?.exitCode ?? null,
    signal: exit?.signal ?? null,
    endedBy,
    warnings,
  };
}
