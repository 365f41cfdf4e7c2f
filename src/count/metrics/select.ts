// `-M`: finds metrics by name, and adds the events that they need.
import { invalidArgument, PerfError } from '../../base/errors';
import { nearest } from '../../base/nearest';
import { parseEvents } from '../../events/parse';
import { hybridPmuNames } from '../../events/pmus';
import type { EventGroup, EventSpec } from '../../events/spec';
import { TOOL_EVENTS } from '../../events/symbols';
import { readKernelNumber } from '../../system/files';
import { append } from '../../events/grouping';
import type { PlanOptions } from '../stat/options';
import { builtInMetrics } from './built-in';
import { type Compiled, compileMetric } from './compile';
import type { Formula } from './formula';
import { literalReader } from './literals';
import type { MetricDefinition, Tables } from './tables';

export interface MetricOptions extends Pick<PlanOptions, 'cpuType' | 'groupMetrics' | 'mergeMetrics'> {
  tables?: Tables;
  /** Those that are counted whole, if any. */
  cpus?: readonly number[];
}

/** The vendor's metrics for this machine's cores, then the built-in ones. A metric refers only to its own list. */
export function metricLists({ tables, cpuType }: MetricOptions): MetricDefinition[][] {
  const cores = hybridPmuNames().filter((pmu) => cpuType === undefined || pmu === cpuType || pmu === `cpu_${cpuType}`);
  return [tables?.metrics.filter(({ core }) => core === undefined || cores.includes(core)) ?? [], builtInMetrics()];
}

const isSame = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** Each metric that was asked for, with the list that it is from. */
function find(
  wanted: string | readonly string[],
  lists: MetricDefinition[][],
): Map<MetricDefinition, MetricDefinition[]> {
  const texts: unknown[] = [wanted].flat();
  if (!texts.every((text) => typeof text === 'string'))
    throw invalidArgument('metrics must be a string or an array of strings');
  const found = texts
    .flatMap((text) => text.split(','))
    .flatMap((text) => {
      const word = text.trim();
      for (const list of lists) {
        const matches = list.filter(({ name, groups }) =>
          [name, 'all', ...groups].some((title) => isSame(title, word)),
        );
        if (matches.length > 0) return matches.map((metric) => [metric, list] as const);
      }
      const close = nearest(
        word,
        lists.flat().flatMap(({ name, groups }) => [name, ...groups]),
      );
      const hint = close
        ? `Did you mean '${close}'?`
        : "See `perf-node list metric`. A vendor's metrics need --metric-tables.";
      throw invalidArgument(`there is no metric or group of metrics '${word}'`, hint);
    });
  return new Map(found);
}

function about<Result>({ name }: MetricDefinition, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    throw new PerfError(error.code, `the metric ${name}: ${error.message}`, { hint: error.hint, cause: error });
  }
}

interface Chosen extends Compiled {
  definition: MetricDefinition;
}

/** The results that stand for some events, on one kind of core or on all. */
interface Pool {
  core?: string;
  results: Map<string, EventSpec>;
}

const isTool = (event: string): boolean => TOOL_EVENTS.some((tool) => tool === event);

class Selection {
  private readonly pools: Pool[] = [];
  private readonly literal: (name: string) => number;

  constructor(
    private readonly groups: EventGroup[],
    private readonly options: MetricOptions,
  ) {
    this.literal = literalReader(options.cpus);
  }

  compile(definition: MetricDefinition, list: readonly MetricDefinition[]): Chosen {
    const peers = list.filter(({ core }) => core === undefined || core === definition.core);
    const compiled = compileMetric(definition, {
      metric: (wanted) => peers.find(({ name }) => name === wanted) ?? peers.find(({ name }) => isSame(name, wanted)),
      literal: this.literal,
      sourceCount: (event) => {
        try {
          return this.parse(event, definition).length;
        } catch (error) {
          if (error instanceof PerfError && error.code.startsWith('ERR_EVENT_')) return 0;
          throw error;
        }
      },
    });
    // It needs a row to stand beside.
    return { ...compiled, definition, events: compiled.events.length > 0 ? compiled.events : ['duration_time'] };
  }

  /** The result that counts each of its events, shared with an earlier metric where that is allowed. */
  place({ definition, events }: Chosen): EventSpec[] {
    const counters = events.filter((event) => !isTool(event));
    const isGrouped = counters.length > 1 && this.mayGroup(definition, counters);
    const sets = [
      ...(isGrouped ? [counters] : counters.map((event) => [event])),
      ...events.filter(isTool).map((tool) => [tool]),
    ];
    const results = new Map(
      sets.flatMap((set) => [...this.poolFor(set, definition).results].filter(([event]) => set.includes(event))),
    );
    return events.flatMap((event) => results.get(event) ?? []);
  }

  private mayGroup({ constraint = '' }: MetricDefinition, events: readonly string[]): boolean {
    // The kernel reads these only as members of a group.
    if (events.some((event) => /topdown-(?!.*(slots|bubbles))/.test(event))) return true;
    if (this.options.groupMetrics === false || constraint === 'NO_GROUP_EVENTS') return false;
    if (constraint.includes('NMI')) return !readKernelNumber('/proc/sys/kernel/nmi_watchdog');
    return !constraint.includes('SMT') || !this.literal('#smt_on');
  }

  private poolFor(events: readonly string[], definition: MetricDefinition): Pool {
    const isShared = this.options.mergeMetrics !== false || events.every(isTool);
    const core = events.every(isTool) ? undefined : definition.core;
    const earlier = this.pools.find((pool) => pool.core === core && events.every((event) => pool.results.has(event)));
    if (earlier && isShared) return earlier;

    const groups = this.parse(events.length > 1 ? `{${events.join(',')}}:W` : events.join(), definition);
    // Events of several PMUs are what such a metric is made of, and no mistake.
    for (const group of groups) delete group.warning;
    const specs = groups.flatMap(({ members }) => members);
    const pool = { core, results: new Map(specs.map((spec) => [String(events[spec.origin]), spec])) };
    append(this.groups, groups);
    this.pools.push(pool);
    return pool;
  }

  private parse(text: string, { core }: MetricDefinition): EventGroup[] {
    return parseEvents([text], { cpuType: core ?? this.options.cpuType, moreAliases: this.options.tables?.aliasesOf });
  }
}

function formulaOf({ definition: { name, scaled }, evaluate }: Chosen, inputs: readonly EventSpec[]): Formula {
  // An expression takes counts as the kernel gives them, and the tool's times in seconds.
  const countOf = ({ tool, scale }: EventSpec, value: number, elapsedNs: number): number =>
    tool ? (tool === 'duration_time' ? elapsedNs : value) / 1e9 : value / scale;
  return {
    name,
    label: scaled ? `${scaled.unit}  ${name}` : name,
    style: scaled ? 'scaled' : 'formula',
    inputs: inputs.map(({ origin }) => origin),
    beside: (inputs.find(({ tool }) => !tool) ?? inputs[0])?.origin ?? 0,
    evaluate: (values, elapsedNs) =>
      (scaled?.scale ?? 1) * evaluate(inputs.map((spec, index) => countOf(spec, values[index] ?? NaN, elapsedNs))),
  };
}

/** Adds the events of the wanted metrics to `groups`. */
export function addMetrics(
  groups: EventGroup[],
  wanted: string | readonly string[],
  options: MetricOptions,
): Formula[] {
  const selection = new Selection(groups, options);
  const chosen = [...find(wanted, metricLists(options))].map(([metric, list]) =>
    about(metric, () => selection.compile(metric, list)),
  );
  // The largest sets of events go first, so that smaller ones find themselves in them.
  const inputs = new Map(
    chosen
      .toSorted((a, b) => b.events.length - a.events.length)
      .map((metric) => [metric, about(metric.definition, () => selection.place(metric))]),
  );
  return chosen.map((metric) => formulaOf(metric, inputs.get(metric) ?? []));
}
