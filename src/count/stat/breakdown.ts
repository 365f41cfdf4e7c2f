// Divides counts by CPU, core, cluster, cache, die, socket, NUMA node or thread.
import { invalidArgument, PerfError } from '../../base/errors';
import { groupBy } from '../../base/group-by';
import { parseCpuList } from '../../system/cpus';
import { caches, clusterOf, cpuPlace, numaNodes } from '../../system/topology';
import type { CountedEvent } from '../counters/counted-event';
import type { RowHeading, Split, BreakdownPart, Breakdown } from '../counters/rows';
import type { Cell } from '../counters/snapshot';

const BREAKDOWNS: readonly Breakdown[] = [
  ...(['cpu', 'core', 'cluster', 'die', 'socket', 'node', 'thread'] as const),
  ...(['cache', 'cache-l1', 'cache-l2', 'cache-l3', 'cache-l4'] as const),
];

export function checkBreakdown(breakdown: Breakdown): void {
  if (!BREAKDOWNS.includes(breakdown)) throw invalidArgument(`breakdown must be one of ${BREAKDOWNS.join(', ')}`);
}

/** The CPU layout of this machine, or of the one that a file was recorded on. */
export interface Topology {
  placeOf(cpu: number): { socket: number; die?: number; core: number } | undefined;
  nodes(): readonly { node: number; cpus: string }[];
  /** Lowest level first. */
  caches(): readonly { level: number; cpus: string }[];
  clusterOf?(cpu: number): number;
}

export function thisMachine(): Topology {
  return { placeOf: cpuPlace, nodes: numaNodes, caches, clusterOf };
}

type CpuBreakdown = Exclude<Breakdown, 'thread'>;

function nodeFinder(topology: Topology): (cpu: number) => number | undefined {
  const nodes = topology.nodes();
  const nodeOfCpu = new Map<number, number>();
  for (const { node, cpus } of nodes) for (const cpu of cpus === '' ? [] : parseCpuList(cpus)) nodeOfCpu.set(cpu, node);
  // A kernel built without NUMA lists no nodes.
  return (cpu) => (nodes.length === 0 ? 0 : nodeOfCpu.get(cpu));
}

/** Each CPU's cache at the `wanted` level, or its last-level cache if that is undefined. */
function cachesByCpu(
  topology: Topology,
  wanted: number | undefined,
): Map<number, { cacheLevel: number; cache: number }> {
  const entries = topology.caches().flatMap(({ level, cpus }) => {
    const sharers = cpus === '' || level !== (wanted ?? level) ? [] : parseCpuList(cpus);
    const found = { cacheLevel: level, cache: Math.min(...sharers) };
    return sharers.map((cpu) => [cpu, found] as const);
  });
  return new Map(entries);
}

function partFinder(kind: CpuBreakdown, topology: Topology): (cpu: number) => BreakdownPart {
  if (kind === 'cpu') return (cpu) => ({ kind, name: `CPU${cpu}`, location: { cpu } });
  const unknown = (cpu: number): PerfError =>
    new PerfError('ERR_NO_SYSTEM_INFO', `cannot tell which ${kind} CPU ${cpu} belongs to`, { hint: 'Use -A instead.' });
  if (kind === 'node') {
    const nodeOf = nodeFinder(topology);
    return (cpu) => {
      const node = nodeOf(cpu);
      if (node === undefined) throw unknown(cpu);
      return { kind, name: `N${node}`, location: { node } };
    };
  }
  const cacheOf = kind.startsWith('cache') ? cachesByCpu(topology, Number(kind.at(-1)) || undefined) : undefined;
  return (cpu) => {
    const place = topology.placeOf(cpu);
    if (!place || place.core < 0) throw unknown(cpu);
    // If the kernel reports no socket or die, use 0.
    const [socket, die, core] = [Math.max(place.socket, 0), Math.max(place.die ?? 0, 0), place.core];
    if (kind === 'socket') return { kind, name: `S${socket}`, location: { socket } };
    if (kind === 'die') return { kind, name: `S${socket}-D${die}`, location: { socket, die } };
    if (kind === 'core') return { kind, name: `S${socket}-D${die}-C${core}`, location: { socket, die, core } };
    if (kind === 'cluster') {
      const cluster = topology.clusterOf?.(cpu);
      if (cluster === undefined) throw unknown(cpu);
      return { kind, name: `S${socket}-D${die}-CLS${cluster}`, location: { socket, die, cluster } };
    }
    const shared = cacheOf?.get(cpu);
    if (!shared) throw unknown(cpu);
    const name = `S${socket}-D${die}-L${shared.cacheLevel}-ID${shared.cache}`;
    return { kind: 'cache', name, location: { socket, die, ...shared } };
  };
}

function inOrder({ location: a }: BreakdownPart, { location: b }: BreakdownPart): number {
  const level = (['node', 'socket', 'die', 'cluster', 'cacheLevel', 'cache', 'core', 'cpu'] as const).find(
    (field) => a[field] !== b[field],
  );
  return level ? (a[level] ?? 0) - (b[level] ?? 0) : 0;
}

/** Returns a function that keeps only the events' cells with the given keys. Tool events have `toolKey`. */
function cellSelector(events: readonly CountedEvent[], keyOf: (cell: Cell) => number, toolKey: number | undefined) {
  const sorted = events.map((event) => ({
    event,
    cells: groupBy(event.cells, event.spec.tool ? () => toolKey : keyOf),
  }));
  return (keys: readonly number[]): CountedEvent[] =>
    sorted.map(({ event, cells }) => ({ ...event, cells: keys.flatMap((key) => cells.get(key) ?? []) }));
}

/** Reorders the rows so that each event's are together, in the order of `whole`. */
function eventByEvent(headings: readonly RowHeading[], whole: readonly RowHeading[]): RowHeading[] {
  const bySeries = groupBy(headings, ({ series }) => series);
  return whole.flatMap(({ series }) => bySeries.get(series) ?? []);
}

/** On how many of these CPUs the event counts. For an event that failed to open, on how many it would have. */
function cpusCounted(
  { spec, cells, problem }: CountedEvent,
  cpus: readonly number[],
  firstCpu: number | undefined,
): number {
  if (!problem) return cells.length;
  return cpus.filter((cpu) => (spec.tool ? cpu === firstCpu : (spec.cpus?.includes(cpu) ?? true))).length;
}

const ELSEWHERE = { status: 'not-counted', reason: 'it is read on other CPUs only.' } as const;

export function splitByCpus(
  kind: CpuBreakdown,
  chosen: readonly number[],
  topology: Topology,
  percoreOnEachCpu = false,
): Split {
  const partOf = partFinder(kind, topology);
  // Report a problem with the topology now, before anything runs.
  chosen.forEach((cpu) => partOf(cpu));

  return (events, headingsAt) => {
    // An uncore event may be read on a CPU that is not among the chosen ones.
    const cpus = [...new Set([...chosen, ...events.flatMap(({ cells }) => cells.map(({ cpu }) => cpu))])].filter(
      (cpu) => cpu >= 0,
    );
    const partsBy = (find: (cpu: number) => BreakdownPart): { part: BreakdownPart; cpus: number[] }[] =>
      [...groupBy(cpus, (cpu) => find(cpu).name).values()]
        .map((members) => ({ part: find(members[0]), cpus: members }))
        .sort((a, b) => inOrder(a.part, b.part));
    const selectCells = cellSelector(events, ({ cpu }) => cpu, chosen[0]);
    const rowsOf = (part: BreakdownPart, members: readonly number[]): (RowHeading & { cpuCount: number })[] => {
      const here = selectCells(members).flatMap((event) => {
        if (cpusCounted(event, members, chosen[0]) > 0) return event;
        // As in perf, a socket or core has a row even for an event that is read elsewhere.
        return kind === 'cpu' || event.spec.hybrid ? [] : { ...event, problem: event.problem ?? ELSEWHERE };
      });
      return headingsAt(here, part).map((heading) => {
        const { event } = heading.tally;
        return { ...heading, cpuCount: event.problem === ELSEWHERE ? 0 : cpusCounted(event, members, chosen[0]) };
      });
    };

    const headings = partsBy(partOf).flatMap(({ part, cpus: members }) => rowsOf(part, members));
    if (kind !== 'cpu') return headings;
    const isPercore = ({ tally }: RowHeading): boolean => tally.event.spec.terms.percore === true;
    const cores = headings.some(isPercore) ? partsBy(partFinder('core', topology)) : [];
    const ofCores = percoreOnEachCpu
      ? cores
          .flatMap(({ cpus: members }) => members.map((cpu) => ({ part: partOf(cpu), members })))
          .sort((a, b) => inOrder(a.part, b.part))
          // A separate scope keeps metrics from dividing a core's sum by one CPU's count.
          .flatMap(({ part, members }) =>
            rowsOf(part, members).map((row) => ({ ...row, scope: `core of ${row.scope}` })),
          )
      : cores.flatMap(({ part, cpus: members }) => rowsOf(part, members));
    const all = [...headings.filter((heading) => !isPercore(heading)), ...ofCores.filter(isPercore)];
    return eventByEvent(
      all.map((heading) => ({ ...heading, cpuCount: undefined })),
      headingsAt(events),
    );
  };
}

export const splitByThread: Split = (events, headingsAt, threadNames = new Map()) => {
  const [firstTid] = threadNames.keys();
  const selectCells = cellSelector(events, ({ pid }) => pid, firstTid);
  const headings = [...threadNames].flatMap(([tid, comm]) => {
    const here = selectCells([tid]).filter(({ spec }) => !spec.tool || tid === firstTid);
    return headingsAt(here, { kind: 'thread', name: `${comm}-${tid}`, location: { tid, comm } });
  });
  return eventByEvent(headings, headingsAt(events));
};
