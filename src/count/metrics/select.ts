// `-M`: adds the events that metrics need.
import { PerfError } from '../../base/errors';
import { groupBy } from '../../base/group-by';
import { append } from '../../events/grouping';
import { parseEvents } from '../../events/parse';
import { type EventSources, machineFor } from '../../events/resolution';
import type { EventGroup, EventSpec } from '../../events/spec';
import { TOOL_EVENTS } from '../../events/symbols';
import { coversCpu, cpuIdOf } from '../../events/tables/cpu-id';
import { topdownRole } from '../../events/topdown';
import { readKernelNumber } from '../../system/files';
import type { PlanOptions } from '../stat/options';
import { type Compiled, compileMetric } from './compile';
import type { MetricDefinition } from './definitions';
import { findMetrics, type FoundMetric, isSame } from './find';
import type { Formula } from './formula';
import { literalReader } from './literals';

export interface MetricOptions extends Pick<PlanOptions, 'cpuType' | 'groupMetrics' | 'mergeMetrics'> {
  machine: EventSources;
  /** The CPUs that are counted, if the target is whole CPUs. */
  cpus?: readonly number[];
}

function withMetricInErrors<Result>({ name }: MetricDefinition, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    throw new PerfError(error.code, `the metric ${name}: ${error.message}`, { hint: error.hint, cause: error });
  }
}

interface Chosen extends Compiled, FoundMetric {}

/** Events that were added for metrics, on one kind of core or on all. Later metrics may reuse them. */
interface Pool {
  core?: string;
  results: Map<string, EventSpec>;
}

const isTool = (event: string): boolean => TOOL_EVENTS.some((tool) => tool === event);

const isLacking = (error: unknown): error is PerfError =>
  error instanceof PerfError && ['ERR_EVENT_UNKNOWN', 'ERR_EVENT_PMU', 'ERR_EVENT_TERM'].includes(error.code);

class Selection {
  private readonly pools: Pool[] = [];
  private readonly literal: ReturnType<typeof literalReader>;
  private readonly peers = new Map<readonly MetricDefinition[], Map<string, MetricDefinition[]>>();
  private readonly parsed = new Map<string, EventSpec[] | PerfError>();

  constructor(
    private readonly groups: EventGroup[],
    private readonly options: MetricOptions,
  ) {
    this.literal = literalReader(options.cpus);
  }

  /** Throws if the machine lacks one of its events. */
  compile(found: FoundMetric): Chosen {
    const { definition, list } = found;
    const peers = this.peersIn(list);
    const firstCpu = this.options.machine.pmus.named(definition.core ?? '')?.cpuList('cpus')?.[0];
    const compiled = compileMetric(definition, {
      metric: (wanted) => {
        const namesakes = peers.get(wanted.toLowerCase())?.filter(({ core }) => !core || core === definition.core);
        return namesakes?.find(({ name }) => name === wanted) ?? namesakes?.[0];
      },
      literal: (name) => this.literal(name, definition.core),
      isCpu: (pattern) => coversCpu(pattern, cpuIdOf(firstCpu) ?? ''),
      sourceCount: (event) => {
        try {
          return this.specsOf(event, definition).length;
        } catch (error) {
          if (error instanceof PerfError && error.code.startsWith('ERR_EVENT_')) return 0;
          throw error;
        }
      },
    });
    for (const event of compiled.events) this.specsOf(event, definition);
    // A metric is printed beside an event's row, so one that uses no event gets duration_time.
    return { ...compiled, ...found, events: compiled.events.length > 0 ? compiled.events : ['duration_time'] };
  }

  /** Returns the spec that counts each of the metric's events. It reuses an earlier metric's where that is allowed. */
  place(metric: Chosen): EventSpec[] {
    const { definition, events } = metric;
    const counters = events.filter((event) => !isTool(event));
    const roleOf = (event: string) => this.specsOf(event, definition).map(topdownRole).find(Boolean);
    // The kernel reads the top-down shares only in a group that `slots` leads.
    const needsSlots = counters.some((event) => roleOf(event) === 'share');
    const together = this.mayGroup(metric) ? counters : counters.filter((event) => needsSlots && roleOf(event));
    const leader = needsSlots && !counters.some((event) => roleOf(event) === 'slots') ? ['slots'] : [];
    const sets = [[...together, ...leader], ...events.filter((event) => !together.includes(event)).map((one) => [one])];
    const results = new Map(
      sets
        .filter((set) => set.length > 0)
        .flatMap((set) => [...this.poolFor(set, definition).results].filter(([event]) => set.includes(event))),
    );
    return events.flatMap((event) => results.get(event) ?? []);
  }

  /** The metrics of a list, by lower-case name. */
  private peersIn(list: readonly MetricDefinition[]): Map<string, MetricDefinition[]> {
    const peers = this.peers.get(list) ?? groupBy(list, ({ name }) => name.toLowerCase());
    this.peers.set(list, peers);
    return peers;
  }

  private mayGroup({ definition: { constraint = '', ungroupedIn = [] }, word }: Chosen): boolean {
    if (this.options.groupMetrics === false || constraint === 'NO_GROUP_EVENTS') return false;
    if (ungroupedIn.some((group) => isSame(group, word))) return false;
    if (constraint.includes('NMI')) return !readKernelNumber('/proc/sys/kernel/nmi_watchdog');
    return !constraint.includes('SMT') || !this.literal('#smt_on');
  }

  private poolFor(events: readonly string[], definition: MetricDefinition): Pool {
    const isShared = this.options.mergeMetrics !== false || events.every(isTool);
    const core = events.every(isTool) ? undefined : definition.core;
    const earlier = this.pools.find((pool) => pool.core === core && events.every((event) => pool.results.has(event)));
    if (earlier && isShared) return earlier;

    const groups = this.parse(events.length > 1 ? `{${events.join(',')}}:W` : events.join(), definition);
    // A metric may use events of several PMUs on purpose, so do not warn that the group was split.
    for (const group of groups) delete group.warning;
    const specs = groups.flatMap(({ members }) => members);
    for (const spec of specs) if (spec.hybrid) spec.feedsMetric = true;
    const pool = { core, results: new Map(specs.map((spec) => [String(events[spec.origin]), spec])) };
    append(this.groups, groups);
    this.pools.push(pool);
    return pool;
  }

  private specsOf(event: string, definition: MetricDefinition): EventSpec[] {
    const key = `${definition.core ?? ''} ${event}`;
    let known = this.parsed.get(key);
    try {
      known ??= this.parse(event, definition).flatMap(({ members }) => members);
    } catch (error) {
      if (!(error instanceof PerfError)) throw error;
      known = error;
    }
    this.parsed.set(key, known);
    if (known instanceof PerfError) throw known;
    return known;
  }

  private parse(text: string, { core }: MetricDefinition): EventGroup[] {
    return parseEvents([text], { cpuType: core ?? this.options.cpuType, machine: this.options.machine });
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

/** Compiles the metrics. Those of a group whose events are missing are left out with a warning, unless none remains. */
function compileAll(selection: Selection, found: readonly FoundMetric[], warnings: string[]): Chosen[] {
  const failures: { word: string; error: PerfError }[] = [];
  const chosen = found.flatMap((metric) => {
    try {
      return withMetricInErrors(metric.definition, () => selection.compile(metric));
    } catch (error) {
      if (!isLacking(error)) throw error;
      failures.push({ word: metric.word, error });
      return [];
    }
  });
  for (const { word, error } of failures) {
    if (!chosen.some((metric) => metric.word === word)) throw error;
    warnings.push(`left out ${String(error.message.split('\n', 1)[0])}`);
  }
  return chosen;
}

function latencyWarning(chosen: readonly Chosen[]): string[] {
  const names = chosen.filter(({ lacksLatency }) => lacksLatency).map(({ definition }) => definition.name);
  const effect = "it takes the table's upper limit in its place, and has no value where there is none";
  return names.length === 0 ? [] : [`${names.join(', ')}: counting does not measure retirement latency, so ${effect}`];
}

/** Adds the events of the wanted metrics to `groups`. */
export function addMetrics(
  groups: EventGroup[],
  wanted: string | readonly string[],
  options: MetricOptions,
): { formulas: Formula[]; warnings: string[] } {
  const selection = new Selection(groups, options);
  const warnings: string[] = [];
  const chosen = compileAll(selection, findMetrics(wanted, machineFor(options.cpuType, options.machine)), warnings);
  // Place the largest sets of events first, so that smaller sets can reuse their events.
  const inputs = new Map(
    chosen
      .toSorted((a, b) => b.events.length - a.events.length)
      .map((metric) => [metric, withMetricInErrors(metric.definition, () => selection.place(metric))]),
  );
  return {
    formulas: chosen.map((metric) => formulaOf(metric, inputs.get(metric) ?? [])),
    warnings: [...warnings, ...latencyWarning(chosen)],
  };
}
