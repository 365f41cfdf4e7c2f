// Converts rows to the shape that the library returns.
import { type Counts, countsByKey } from '../counters/count';
import { byPart, hasValue, type Layout, type Location, type Row } from '../counters/rows';
import type { StatPlan } from './plan';
import { withoutFalseZero } from '../counters/tally';

interface Measured {
  counts: Counts;
  /** What could be derived from the counts, such as `instructionsPerCycle`, `cpusUtilized` and `page-faults/sec`. */
  metrics: Record<string, number>;
}

/** The counts of one CPU, core, thread or the like, of one cgroup, or of both at once. */
export interface StatPart extends Location, Measured {
  cgroup?: string;
}

export interface Figures extends Measured {
  /** Present with the option `breakdown` or `cgroups`. */
  breakdown?: StatPart[];
}

/** The layout of the totals, and then that of the breakdown if there is one. */
export function libraryLayouts({ layout, cgroups }: StatPlan): Layout[] {
  const detail = { ...layout, mergeHybrid: true };
  const totals = { ...detail, split: undefined, eachCgroup: undefined, summedCgroups: cgroups?.outermost };
  return (layout.split ?? layout.eachCgroup) ? [totals, detail] : [totals];
}

function measured(rows: readonly Row[]): Measured {
  const metrics = new Map<string, number>();
  const counts = rows.map(({ heading: { tally }, count, metrics: own }) => {
    const { key } = tally.event.spec;
    if (tally.needsKernelAccess) return [key, withoutFalseZero(count)] as const;
    for (const { name, value } of own.filter(hasValue))
      metrics.set(metrics.has(name) ? `${name} (${key})` : name, value);
    return [key, count] as const;
  });
  return { counts: countsByKey(counts), metrics: Object.fromEntries(metrics) };
}

/** Takes the rows of each of `libraryLayouts`. */
export function figuresFor([totals = [], detail]: readonly (readonly Row[])[]): Figures {
  if (!detail) return measured(totals);
  const breakdown = byPart(detail).map((rows): StatPart => {
    const { part, cgroup } = rows[0].heading;
    return { ...part?.location, ...(cgroup === undefined ? {} : { cgroup }), ...measured(rows) };
  });
  return { ...measured(totals), breakdown };
}
