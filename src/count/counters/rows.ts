import { groupBy } from '../../base/group-by';
import { unmergedName, userOnlyName } from '../../events/names';
import type { Count } from './count';
import { byOrigin, type CountedEvent } from './counted-event';
import { Tally } from './tally';

/** 'cache' is the last level of cache. */
export type Breakdown = SpotKind | `cache-l${1 | 2 | 3 | 4}`;

type SpotKind = 'cpu' | 'core' | 'cluster' | 'cache' | 'die' | 'socket' | 'node' | 'thread';

/** Only the fields that apply to the breakdown are set. A core's number is unique only within its die. */
export interface Location {
  cpu?: number;
  socket?: number;
  die?: number;
  cluster?: number;
  cacheLevel?: number;
  /** A cache is identified by the lowest CPU that shares it. */
  cache?: number;
  core?: number;
  node?: number;
  tid?: number;
  /** The thread's name when counting began. */
  comm?: string;
}

/** One CPU, core, thread or the like of a breakdown. */
export interface BreakdownPart {
  kind: SpotKind;
  /** As perf prints it: CPU3, S0-D0-C1, node-1234. */
  name: string;
  location: Location;
}

/** Divides the events' cells among parts, and calls `headingsAt` to make the rows of each part. */
export type Split = (
  events: readonly CountedEvent[],
  headingsAt: (events: readonly CountedEvent[], part?: BreakdownPart) => RowHeading[],
  threadNames?: ReadonlyMap<number, string>,
) => RowHeading[];

/** Computes one row's metrics from the values of all rows. A missing value is NaN. */
export type Derivation = (values: readonly number[], elapsedNs: number) => Metric[];

/** Adds to or replaces the usual metrics of each row. */
export type Formulas = (headings: readonly RowHeading[], usual: readonly Derivation[]) => Derivation[];

/** How the opened events are added up into rows. */
export interface Layout {
  /** One row for all kinds of core, rather than one each. */
  mergeHybrid?: boolean;
  /** A row for each PMU of an event, such as each memory controller. */
  eachPmu?: boolean;
  /** Every event was opened for each of these cgroups, and gets a row for each. */
  eachCgroup?: readonly string[];
  /** The alternative to `eachCgroup`: one row for the sum of these cgroups. */
  summedCgroups?: readonly string[];
  split?: Split;
  scale?: boolean;
  formulas?: Formulas;
}

/** One line of the result, apart from its numbers. */
export interface RowHeading {
  /** Identifies this row across runs. */
  id: string;
  /** Identifies this row across parts, such as the same event on every CPU. */
  series: string;
  /** Equal for the rows that a metric may combine. */
  scope: string;
  /** As perf prints it. */
  name: string;
  /** The kind of core, if the row counts only one kind. */
  core?: string;
  part?: BreakdownPart;
  /** How many of the part's CPUs the row adds up. Set only for the breakdowns in which perf prints that. */
  cpuCount?: number;
  cgroup?: string;
  tally: Tally;
}

export interface Metric {
  /** Its key in the library's `metrics`. */
  name: string;
  /** Not finite where it cannot be worked out. */
  value: number;
  /** What perf prints after it. */
  label: string;
  style: 'plain' | 'ratio' | 'percent' | 'fine-percent' | 'coarse-percent' | 'rate' | 'formula' | 'scaled' | 'whole';
}

export interface Row {
  heading: RowHeading;
  count: Count;
  metrics: Metric[];
  /** How many runs the count is the mean of. */
  runs: number;
}

export const hasValue = ({ value }: Metric): boolean => Number.isFinite(value);

export function rowHeadings(
  events: readonly CountedEvent[],
  layout: Layout,
  threadNames?: ReadonlyMap<number, string>,
): RowHeading[] {
  const headingsAt = (some: readonly CountedEvent[], part?: BreakdownPart): RowHeading[] =>
    families(some, layout).flatMap((family) => headingsOf(family, layout, part));
  return layout.split ? layout.split(events, headingsAt, threadNames) : headingsAt(events);
}

/** The rows of each part and cgroup. */
export function byPart(rows: readonly Row[]): [Row, ...Row[]][] {
  return [...groupBy(rows, ({ heading: { part, cgroup } }) => `${part?.name ?? ''}\0${cgroup ?? ''}`).values()];
}

type Family = [CountedEvent, ...CountedEvent[]];

function families(events: readonly CountedEvent[], { eachCgroup, summedCgroups }: Layout): Family[] {
  if (eachCgroup) {
    const byCgroup = groupBy(events, ({ spec }) => spec.cgroup);
    return eachCgroup.flatMap((cgroup) => byOrigin(byCgroup.get(cgroup) ?? []));
  }
  if (!summedCgroups) return byOrigin(events);
  // Tool events such as duration_time are taken from one cgroup only, or the time would be multiplied.
  return byOrigin(
    events.filter(({ spec: { cgroup = '', tool } }) =>
      tool ? cgroup === summedCgroups[0] : summedCgroups.includes(cgroup),
    ),
  );
}

function headingsOf(
  family: Family,
  { mergeHybrid, eachPmu, summedCgroups, scale }: Layout,
  part?: BreakdownPart,
): RowHeading[] {
  const { hybrid, key, origin } = family[0].spec;
  const cgroup = summedCgroups ? undefined : family[0].spec.cgroup;
  const scope = `${part?.name ?? ''}\0${cgroup ?? ''}`;
  const heading = (tally: Tally, name: string, pmu?: string): RowHeading => {
    const { spec, fellBackToUser } = tally.event;
    const result = `${origin} ${pmu ?? ''}`;
    return {
      id: `${result} ${scope}`,
      series: `${result} ${cgroup ?? ''}`,
      scope,
      name: fellBackToUser ? userOnlyName({ ...spec, name }) : name,
      core: hybrid ? pmu : undefined,
      part,
      cgroup,
      tally,
    };
  };
  if (!eachPmu && (!hybrid || mergeHybrid)) {
    const tally = new Tally(family, { scale });
    return [heading(tally, hybrid ? key : tally.event.spec.name)];
  }
  return family.map((event) => {
    const { spec } = event;
    return heading(new Tally([event], { family, scale }), hybrid ? spec.name : unmergedName(spec), spec.pmu);
  });
}
