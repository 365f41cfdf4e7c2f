// The types and helpers that the resolvers of all kinds of event share.
import { PerfError } from '../base/errors';
import { EventType, type EventAttr } from '../system/attr';
import { Pmus, type Pmu } from './pmus';
import type { EventSpec } from './spec';
import type { EventNode } from './syntax';
import type { VendorTables } from './tables/vendor-tables';
import { errorAt, quote, type Token } from './token';

export interface EventSources {
  pmus: Pmus;
  /** Loads the vendor's tables on first use, so call it only for names that are found nowhere else. */
  tables: () => VendorTables;
  /** The user named the folder of the tables. */
  choseTables: boolean;
  /** The one core PMU that events are limited to, unless they name another. */
  onlyCore?: Pmu;
}

export interface Resolution {
  /** One entry for each reported result, whose specs are summed. Only a tracepoint glob gives several entries. */
  results: EventSpec[][];
  modifiers?: Token;
}

/** `metricTables` is a folder to use in place of the tables for this CPU. It is checked at once. */
export function lookAtMachine(metricTables?: string): EventSources {
  const pmus = new Pmus();
  const load = (): VendorTables => {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- most runs name no vendor's event
    const { VendorTables } = require('./tables/vendor-tables') as typeof import('./tables/vendor-tables');
    return new VendorTables(pmus, metricTables);
  };
  const choseTables = metricTables !== undefined;
  let tables = choseTables ? load() : undefined;
  return { pmus, tables: () => (tables ??= load()), choseTables };
}

export function machineFor(cpuType: string | undefined, machine = lookAtMachine()): EventSources {
  if (cpuType === undefined) return machine;
  const { pmus } = machine;
  const cores = pmus.hybrid();
  const onlyCore = cores.find(({ name }) => name === cpuType || name === `cpu_${cpuType}`);
  if (onlyCore) return { ...machine, onlyCore };
  const kinds = cores.map(({ name }) => name.replace(/^cpu_/, ''));
  throw new PerfError('ERR_EVENT_PMU', `this machine has no cores of type ${quote({ text: cpuType })}`, {
    hint: kinds.length > 0 ? `Choose ${kinds.join(' or ')}.` : 'It has one kind of core, so leave the type out.',
  });
}

export function newSpec(text: string, attr: EventAttr): EventSpec {
  return { key: text, origin: 0, name: text, attr: { excludeGuest: true, ...attr }, scale: 1, unit: '', terms: {} };
}

/** The modifiers of an event whose name takes up the first `used` parts. */
export function modifiersAfter(node: EventNode, used: number): Token | undefined {
  const [modifiers, extra] = [...node.parts.slice(used), ...(node.modifiers?.text ? [node.modifiers] : [])];
  if (!extra) return modifiers;
  throw errorAt(extra, 'ERR_EVENT_SYNTAX', `unexpected ${quote(extra)}`, 'Modifiers go together, as in cycles:up.');
}

/** Ties a spec to a PMU and to the CPUs that it can be opened on. */
export function placeOn(spec: EventSpec, pmu: Pmu, pmus: Pmus): EventSpec {
  spec.pmu = pmu.name;
  const mask = pmu.cpuList('cpumask');
  const cpus = mask ?? pmu.cpuList('cpus');
  if (cpus) spec.cpus = cpus;
  if (mask) spec.uncore = true;
  if (pmus.hybrid().includes(pmu)) spec.hybrid = true;
  return spec;
}

/** `cycles` becomes `cpu_core/cycles/`, and `cycles/period=9/u` becomes `cpu_core/cycles,period=9/u`. */
export function nameOnCore(pmu: Pmu, name: string): string {
  return name.includes('/')
    ? `${pmu.name}/${name.replace(/\/(?=\/)/, '').replace(/\/(?=.*\/)/, ',')}`
    : `${pmu.name}/${name}/`;
}

/** Points a generic or raw event at one kind of core. */
export function attrOnCore(attr: EventAttr, type: number): EventAttr {
  return attr.type === EventType.raw ? { ...attr, type } : { ...attr, config: attr.config | (BigInt(type) << 32n) };
}

/** On a hybrid machine, an event of the processor is one event for each kind of core. */
export function spreadOverCores(spec: EventSpec, { pmus, onlyCore }: EventSources): EventSpec[] {
  const { type, config } = spec.attr;
  const isGeneric = (type === EventType.hardware || type === EventType.cache) && config >> 32n === 0n;
  if (!isGeneric && type !== EventType.raw) return [spec];
  const specs = (onlyCore ? [onlyCore] : pmus.hybrid()).flatMap((pmu) => {
    const coreType = pmu.type();
    if (coreType === undefined) return [];
    const attr = attrOnCore(spec.attr, coreType);
    return placeOn({ ...spec, name: nameOnCore(pmu, spec.name), attr, terms: { ...spec.terms } }, pmu, pmus);
  });
  return specs.length > 0 ? specs : [spec];
}
