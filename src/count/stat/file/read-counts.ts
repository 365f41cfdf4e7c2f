// `stat report` for the library.
import { invalidArgument } from '../../../base/errors';
import { groupBy } from '../../../base/group-by';
import { checkCall } from '../../../base/option-types';
import type { PerfDataInput } from '../../../perfdata/input';
import { Recording } from '../../../perfdata/recording';
import { checkBreakdown } from '../breakdown';
import type { CountedEvent } from '../../counters/counted-event';
import { type Figures, figuresFor } from '../figures';
import { RowBuilder } from '../row-builder';
import { outermostOf } from '../cgroups';
import type { Breakdown } from '../../counters/rows';
import type { CountSpan } from '../count-span';
import { StatReader } from './reader';

export interface ReadCountsOptions {
  /** Also give the counts of each CPU, core, thread or the like. Default: as it was recorded. */
  breakdown?: Breakdown;
  /** Makes the call reject with `ABORT_ERR`. */
  signal?: AbortSignal;
  /** Called at the end with each fault of the file that reading got past. */
  onWarning?: (message: string) => void;
}

/** One interval, or the whole run. */
export interface RecordedCounts extends Figures {
  /** When the interval ended, from the start of the measurement. Null for the whole run. */
  timeNs: number | null;
  elapsedNs: number;
}

const TIME_EVENT = /^(duration|user|system)_time\b/;

/**
 * The events to add up for the totals. If every cgroup has the same events, these are the outermost cgroups' events.
 * Otherwise they are the events that have no cgroup.
 */
function eventsOfTotals(events: readonly CountedEvent[]): CountedEvent[] {
  const byCgroup = groupBy(events, ({ spec }) => spec.cgroup ?? '');
  const lists = new Set([...byCgroup.values()].map((some) => some.map(({ spec }) => spec.name).join('\0')));
  if (byCgroup.has('') || lists.size > 1) return byCgroup.get('') ?? [];
  const [first = []] = byCgroup.values();
  return outermostOf([...byCgroup.keys()]).flatMap((cgroup, place) =>
    (byCgroup.get(cgroup) ?? []).flatMap((event, index) => {
      // Take time events from one cgroup only, or the time would be multiplied.
      if (place > 0 && TIME_EVENT.test(event.spec.name)) return [];
      const origin = events.indexOf(first[index] as CountedEvent);
      return { ...event, spec: { ...event.spec, origin, cgroup: undefined, hybrid: false } };
    }),
  );
}

/** Returns a function that computes the figures of any span with the same events as `first`. */
function planFigures(
  reader: StatReader,
  wanted: Breakdown | undefined,
  first: CountSpan,
): (span: CountSpan) => Figures {
  if (wanted !== undefined && reader.hasCpus === (wanted === 'thread')) {
    const counted = reader.hasCpus ? 'whole CPUs' : 'tasks';
    throw invalidArgument(`the file counted ${counted}, so it has no counts for each ${wanted}`);
  }
  const layout = reader.layout(wanted, first);
  const hasParts = layout.split !== undefined || first.events.some(({ spec }) => spec.cgroup);
  const [totals, detail] = [new RowBuilder({ ...layout, split: undefined }), new RowBuilder(layout)];
  const events = eventsOfTotals(first.events);
  return (span) => figuresFor([totals.rows({ ...span, events }), ...(hasParts ? [detail.rows(span)] : [])]);
}

/**
 * Reads the counts in a file or stream of `stat record`: each interval, or else the whole run. Counts are keyed by the
 * names in the file, such as `page-faults:u`. If cgroups had different events, those are only in `breakdown`.
 *
 * @example
 * await stat({ command: ['ls'], output: 'counts.data' });
 * for await (const { elapsedNs, counts } of readCounts('counts.data')) console.log(elapsedNs, counts);
 */
export async function* readCounts(
  input: PerfDataInput,
  options: ReadCountsOptions = {},
): AsyncGenerator<RecordedCounts, void> {
  const { breakdown, signal, onWarning } = checkCall('readCounts', options);
  if (breakdown !== undefined) checkBreakdown(breakdown);
  const recording = await Recording.open(input, { signal });
  try {
    const reader = new StatReader(recording);
    let plan: { events: CountSpan['events']; figuresOf: (span: CountSpan) => Figures } | undefined;
    for await (const { span, timeNs = null } of reader.rounds(signal)) {
      if (plan?.events !== span.events) plan = { events: span.events, figuresOf: planFigures(reader, breakdown, span) };
      yield { ...plan.figuresOf(span), timeNs, elapsedNs: span.elapsedNs };
    }
    for (const { message } of recording.warnings) onWarning?.(message);
  } finally {
    await recording.close();
  }
}
