// Which metrics the words of `-M` stand for.
import { invalidArgument } from '../../base/errors';
import { nearest } from '../../base/nearest';
import type { EventSources } from '../../events/resolution';
import { builtInMetrics } from './built-in';
import { type MetricDefinition, vendorMetrics } from './definitions';

export interface FoundMetric {
  definition: MetricDefinition;
  /** The metrics that it may refer to. */
  list: readonly MetricDefinition[];
  /** What the user wrote: its name, or one of its groups. */
  word: string;
}

export const isSame = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/**
 * The lists of metrics in search order. Tables found by the CPU's id come last, so that installing them changes no
 * existing command, and a built-in metric does not load them.
 */
export function metricLists({ pmus, tables, choseTables, onlyCore }: EventSources): (() => MetricDefinition[])[] {
  const cores = (onlyCore ? [onlyCore] : pmus.hybrid()).map(({ name }) => name);
  let [own, vendors]: (MetricDefinition[] | undefined)[] = [];
  const lists = [
    () => (own ??= builtInMetrics()),
    () => (vendors ??= vendorMetrics(tables()).filter(({ core }) => core === undefined || cores.includes(core))),
  ];
  return choseTables ? lists.reverse() : lists;
}

export function findMetrics(wanted: string | readonly string[], machine: EventSources): FoundMetric[] {
  const texts: unknown[] = [wanted].flat();
  if (!texts.every((text) => typeof text === 'string'))
    throw invalidArgument('metrics must be a string or an array of strings');
  const lists = metricLists(machine);
  const words = texts.flatMap((text) => text.split(',')).map((word) => word.trim());
  const found = words.flatMap((word) => {
    for (const load of lists) {
      const list = load();
      const matches = list.filter(({ name, groups }) => [name, 'all', ...groups].some((title) => isSame(title, word)));
      if (matches.length > 0) return matches.map((definition): FoundMetric => ({ definition, list, word }));
    }
    const titles = lists.flatMap((load) => load()).flatMap(({ name, groups }) => [name, ...groups]);
    const close = nearest(word, titles);
    const hint = close ? `Did you mean '${close}'?` : 'See `perf-node list metric metricgroup`.';
    const remedy = machine.tables().remedy();
    throw invalidArgument(`there is no metric or group of metrics '${word}'`, remedy ? `${hint} ${remedy}` : hint);
  });
  return [...new Map(found.map((metric) => [metric.definition, metric])).values()];
}
