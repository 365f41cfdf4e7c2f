// What `list metric` and `list metricgroup` show.
import { groupBy } from '../../base/group-by';
import { printable } from '../../base/printable';
import type { MetricDefinition } from '../../count/metrics/definitions';
import { metricLists } from '../../count/metrics/find';
import { lookAtMachine, machineFor } from '../../events/resolution';

interface ListingOptions {
  descriptions: boolean;
  details: boolean;
  cpuType?: string;
  metricTables?: string;
}

/** The listing in each of the three output forms of `list`. */
export interface Listing {
  text: string;
  names: string[];
  json: object[];
}

const lines = (texts: readonly string[]): string => texts.map((text) => `${printable(text)}\n`).join('');

function describe({ name, description, expression, core }: MetricDefinition, show: ListingOptions): string[] {
  const notes = [show.descriptions && description, show.details && expression, core && `Unit: ${core}`];
  return [`  ${name}`, ...notes.flatMap((note) => (note ? `       [${note}]` : []))];
}

/** Uses the JSON keys of perf versions after 6.1. */
function toJson({ name, groups, expression, scaled, description, core }: MetricDefinition): object {
  return {
    MetricGroup: groups.join(';'),
    MetricName: name,
    MetricExpr: expression,
    ScaleUnit: scaled && `${scaled.scale}${scaled.unit}`,
    BriefDescription: description,
    Unit: core,
  };
}

export function metricListing(filters: readonly string[], options: ListingOptions): Listing {
  const { cpuType, metricTables } = options;
  const [first = [], second = []] = metricLists(machineFor(cpuType, lookAtMachine(metricTables))).map((load) => load());
  const taken = new Set(first.map(({ name }) => name.toLowerCase()));
  const metrics = [...first, ...second.filter(({ name }) => !taken.has(name.toLowerCase()))].sort((a, b) =>
    a.name < b.name ? -1 : 1,
  );
  const listing: Listing = { text: '', names: [], json: metrics.map(toJson) };
  if (filters.some((filter) => !filter.includes('group'))) {
    listing.text += lines(['', 'Metrics:', '', ...metrics.flatMap((metric) => describe(metric, options))]);
    listing.names.push(...new Set(metrics.map(({ name }) => name)));
  }
  if (filters.some((filter) => filter.includes('group'))) {
    const members = groupBy(
      metrics.flatMap(({ name, groups }) => groups.map((group) => ({ group, name }))),
      ({ group }) => group,
    );
    const groups = [...members.keys()].sort();
    const namesIn = (group: string): string[] => [...new Set(members.get(group)?.map(({ name }) => name))];
    const entries = groups.flatMap((group) => [
      group,
      ...(options.descriptions ? [`       [${namesIn(group).join(', ')}]`] : []),
    ]);
    listing.text += lines(['', 'Metric Groups:', '', ...entries]);
    listing.names.push(...groups);
  }
  return listing;
}
