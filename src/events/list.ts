import { PerfError, withHint } from '../base/errors';
import { matchesGlob } from '../base/glob';
import { checkCall } from '../base/option-types';
import type { EventAttr } from '../system/attr';
import { diagnosedError, diagnoseOpen } from '../system/diagnosis';
import { Errno } from '../system/errno';
import { MINIMAL_EVENT, tryOpenWithOrWithoutGuests } from '../system/permissions';
import { openTracefs } from '../system/tracefs';
import { cacheNames } from './names';
import type { Pmu } from './pmus';
import { lookAtMachine, machineFor, newSpec, spreadOverCores, type EventSources } from './resolution';
import { HARDWARE_NAMES, SOFTWARE_NAMES, symbolAttr, TOOL_EVENTS } from './symbols';
import { tracepointNames } from './tracepoints';
import { vendorEvents } from './vendor';

export type EventKind = 'hardware' | 'software' | 'tool' | 'cache' | 'pmu' | 'vendor' | 'tracepoint';

export interface ListedEvent {
  /** As `events` options take it. A `?` stands for a value that must be filled in. */
  name: string;
  /** Other spellings of the same event. */
  aliases: string[];
  kind: EventKind;
  /** The sysfs PMU that counts it, where it belongs to one. */
  pmu?: string;
  /** The same event as `pmu/terms/`. */
  encoding?: string;
  description?: string;
  /** Where a vendor's table has more to say. */
  longDescription?: string;
  /** Its vendor has replaced it. It can still be counted. */
  deprecated?: boolean;
  /** Multiplies the raw count to give `unit`. */
  scale?: number;
  unit?: string;
}

export interface ListOptions {
  /**
   * Each is a kind (also `hw` and `sw`), a `system:event` glob, or a glob for a part of the name. Default: every event.
   */
  filters?: readonly string[];
  /** On a hybrid machine, list only this kind of core: 'core' or 'atom'. Default: every kind. */
  cpuType?: string;
  /** A folder of events in perf's JSON format. Default: the vendor's tables for this CPU. */
  metricTables?: string;
  /** Called with the reason when a kind of event cannot be listed. */
  onWarning?: (message: string) => void;
}

/** What each of perf's filter words selects. */
export const KIND_FILTERS = new Map<string, readonly EventKind[]>([
  ['hw', ['hardware']],
  ['hardware', ['hardware']],
  ['sw', ['software', 'tool']],
  ['software', ['software', 'tool']],
  ['tool', ['tool']],
  ['cache', ['cache']],
  ['hwcache', ['cache']],
  ['pmu', ['pmu', 'vendor']],
  ['vendor', ['vendor']],
  ['tracepoint', ['tracepoint']],
]);

/** These errors do not tell whether the machine has the event. */
const REFUSALS: readonly number[] = [Errno.EPERM, Errno.EACCES, Errno.ENOSYS, Errno.EMFILE, Errno.ENFILE];

const byName = (a: ListedEvent, b: ListedEvent): number => (a.name < b.name ? -1 : 1);

/** Whether the kernel has the event. Throws if an error, such as a lack of permission, hides the answer. */
function opens({ type, config }: EventAttr): boolean {
  const attr = { ...MINIMAL_EVENT, type, config };
  const errno = tryOpenWithOrWithoutGuests(attr);
  if (!REFUSALS.includes(errno)) return errno === 0;
  throw diagnosedError('tell which generic events exist', diagnoseOpen(errno, { attr, pid: 0, cpu: -1 }), errno);
}

function genericEvents(kind: EventKind, table: string[][], machine: EventSources): ListedEvent[] {
  return table.flatMap(([name = '', ...aliases]) => {
    const attr = symbolAttr(name);
    return (attr ? spreadOverCores(newSpec(name, attr), machine) : [])
      .filter((spec) => opens(spec.attr))
      .map((spec) => (spec.pmu ? { name: spec.name, aliases: [], kind, pmu: spec.pmu } : { name, aliases, kind }));
  });
}

function isWanted(pmu: Pmu, { pmus, onlyCore }: EventSources): boolean {
  return !onlyCore || pmu === onlyCore || !pmus.hybrid().includes(pmu);
}

function pmuEvents(machine: EventSources): ListedEvent[] {
  const pmus = machine.pmus.all().filter((pmu) => isWanted(pmu, machine));
  return pmus.flatMap((pmu) =>
    pmu.aliasNames().flatMap((aliasName) => {
      const alias = pmu.alias(aliasName);
      if (!alias) return [];
      const parameters = alias.terms.split(',').filter((term) => term.endsWith('=?'));
      const standsAlone = pmu.isCore() && parameters.length === 0 && !symbolAttr(alias.name);
      return {
        name: `${pmu.name}/${[alias.name, ...parameters].join(',')}/`,
        aliases: standsAlone ? [alias.name] : [],
        kind: 'pmu',
        pmu: pmu.name,
        encoding: `${pmu.name}/${alias.terms}/`,
        ...(alias.unit || alias.scale !== 1 ? { scale: alias.scale, unit: alias.unit } : {}),
      };
    }),
  );
}

/** An event that several instances of an uncore PMU offer is listed once. */
function tableEvents(machine: EventSources): ListedEvent[] {
  const pmus = machine.pmus.all().filter((pmu) => isWanted(pmu, machine));
  const events = new Map<string, ListedEvent>();
  for (const pmu of pmus) {
    for (const { alias, entry } of machine.tables().eventsOf(pmu)) {
      const { name, terms, scale, unit } = alias;
      const key = `${name} ${entry.Unit ?? pmu.name}`;
      if (events.has(key) || symbolAttr(name) || pmu.alias(name)) continue;
      events.set(key, {
        ...{ name, aliases: [], kind: 'vendor', pmu: pmu.name, encoding: `${pmu.name}/${terms}/` },
        description: entry.BriefDescription ?? entry.PublicDescription,
        longDescription: entry.PublicDescription,
        ...(entry.Deprecated === '1' ? { deprecated: true } : {}),
        ...(unit || scale !== 1 ? { scale, unit } : {}),
      });
    }
  }
  return [...events.values()];
}

function libpfmEvents(machine: EventSources): ListedEvent[] {
  return vendorEvents(machine.pmus)
    .filter(({ name, pmu }) => isWanted(pmu, machine) && !symbolAttr(name) && !pmu.alias(name))
    .map(({ name, description, pmu, terms }): ListedEvent => {
      return { name, aliases: [], kind: 'vendor', pmu: pmu.name, encoding: `${pmu.name}/${terms}/`, description };
    });
}

function tracepoints(): ListedEvent[] {
  return tracepointNames(openTracefs()).map((name) => ({ name, aliases: [], kind: 'tracepoint' }));
}

/** In the order in which they are listed. */
const SOURCES: Record<EventKind, (machine: EventSources) => ListedEvent[]> = {
  hardware: (machine) => genericEvents('hardware', HARDWARE_NAMES, machine).sort(byName),
  software: (machine) => genericEvents('software', SOFTWARE_NAMES, machine).sort(byName),
  tool: () => TOOL_EVENTS.map((name) => ({ name, aliases: [], kind: 'tool' })),
  cache: (machine) =>
    genericEvents(
      'cache',
      cacheNames().map((name) => [name]),
      machine,
    ).sort(byName),
  pmu: pmuEvents,
  vendor: (machine) => [...tableEvents(machine), ...(machine.tables().exist ? [] : libpfmEvents(machine))].sort(byName),
  tracepoint: () => tracepoints().sort(byName),
};

/** The kinds that a filter explicitly asks for. Undefined for a plain glob, which searches every kind. */
function kindsOf(filter: string): readonly EventKind[] | undefined {
  return KIND_FILTERS.get(filter) ?? (/^[^:]*:[^:]*$/.test(filter) ? ['tracepoint'] : undefined);
}

function selects(filter: string, { name, aliases }: ListedEvent): boolean {
  if (KIND_FILTERS.has(filter)) return true;
  if (kindsOf(filter)) return matchesGlob(filter.replace(/^:/, '*:').replace(/:$/, ':*'), name);
  const pattern = `*${filter.toLowerCase()}*`;
  return [name, ...aliases].some((spelling) => matchesGlob(pattern, spelling.toLowerCase()));
}

/**
 * Lists the events that this machine has. A kind that cannot be listed, such as tracepoints without tracefs, is an
 * error if a filter asks for it and a warning otherwise.
 *
 * @example
 * for (const { name, kind } of listEvents({ filters: ['hw', 'clock'] })) console.log(kind, name);
 */
export function listEvents(options: ListOptions = {}): ListedEvent[] {
  const { filters = [], cpuType, metricTables, onWarning } = checkCall('listEvents', options);
  const machine = machineFor(cpuType, lookAtMachine(metricTables));
  const warned = new Set<string>();
  return (Object.keys(SOURCES) as EventKind[]).flatMap((kind) => {
    const relevant = (filters.length > 0 ? filters : ['']).filter((filter) => kindsOf(filter)?.includes(kind) ?? true);
    if (relevant.length === 0) return [];
    try {
      return SOURCES[kind](machine).filter((event) => relevant.some((filter) => selects(filter, event)));
    } catch (error) {
      if (!(error instanceof PerfError) || relevant.some(kindsOf)) throw error;
      if (!warned.has(error.code)) onWarning?.(withHint(error));
      warned.add(error.code);
      return [];
    }
  });
}
